package io.millrace.operators.crypto;

import com.fasterxml.jackson.databind.JsonNode;
import io.millrace.api.MillraceException;
import io.millrace.api.RejectedValue;
import io.millrace.transforms.Json;
import java.security.SecureRandom;
import java.util.Base64;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * Versioned keys of 32 bytes. Its text is format 1 of docs/encryption.md.
 *
 * @param primary the version that encrypts
 * @param deterministic the version that encrypts deterministically; rotation leaves it, since equal values must stay equal
 * @param keys in base64, by version
 */
public record KeySet(int format, String id, int primary, int deterministic, Map<Integer, String> keys) {
    private static final int FORMAT = 1;
    private static final int KEY_BYTES = 32;

    /** Returns the set that holds one key as version 1. */
    public static KeySet of(String id, String key) {
        return checked(new KeySet(FORMAT, id, 1, 1, Map.of(1, key.strip())));
    }

    public static String newKey() {
        byte[] key = new byte[KEY_BYTES];
        new SecureRandom().nextBytes(key);
        return Base64.getEncoder().encodeToString(key);
    }

    public static KeySet parse(String text) {
        JsonNode node;
        try {
            node = Json.parse(text);
        } catch (RejectedValue e) {
            throw invalid("is not JSON");
        }
        if (node.path("format").asInt() != FORMAT) {
            throw invalid(node.path("format").asInt() > FORMAT ? "was written by a later release" : "has no format: 1");
        }
        Map<Integer, String> keys = new TreeMap<>();
        for (Map.Entry<String, JsonNode> key : node.path("keys").properties()) {
            if (!key.getKey().matches("\\d{1,9}")) {
                throw invalid("has a version that is not a number");
            }
            keys.put(Integer.valueOf(key.getKey()), key.getValue().asText().strip());
        }
        return checked(new KeySet(
                FORMAT,
                node.path("id").isTextual() ? node.get("id").textValue() : "",
                node.path("primary").asInt(),
                node.path("deterministic").asInt(),
                keys));
    }

    private static KeySet checked(KeySet set) {
        if (!set.id().matches("[A-Za-z0-9._-]+")) {
            throw invalid("needs an id of letters, digits, ., _ and -");
        }
        if (!set.keys().containsKey(set.primary()) || !set.keys().containsKey(set.deterministic())) {
            throw invalid("lacks its primary or its deterministic version");
        }
        if (!set.keys().values().stream().allMatch(KeySet::isKey)) {
            throw invalid("has a key that is not 32 bytes in base64");
        }
        return set;
    }

    static boolean isKey(String text) {
        return text.matches("[A-Za-z0-9+/]{43}=?");
    }

    private static MillraceException invalid(String problem) {
        return new MillraceException(
                MillraceException.Code.CONFIGURATION,
                "The key set " + problem
                        + ". It must be as `millrace keys` wrote it; a new one cannot decrypt what this one encrypted.");
    }

    /** Returns this set with a new primary version. */
    public KeySet rotated() {
        NavigableMap<Integer, String> more = new TreeMap<>(keys);
        int next = more.lastKey() + 1;
        more.put(next, newKey());
        return new KeySet(FORMAT, id, next, deterministic, more);
    }

    public String text() {
        return Json.MAPPER.valueToTree(this).toPrettyString() + "\n";
    }

    @Override
    public String toString() {
        return "key set " + id;
    }
}
