package io.millrace.operators.crypto;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.crypto.tink.Aead;
import com.google.crypto.tink.subtle.AesGcmJce;
import com.google.crypto.tink.subtle.AesSiv;
import com.google.crypto.tink.subtle.ChaCha20Poly1305;
import com.google.crypto.tink.subtle.Hkdf;
import io.millrace.api.MillraceException;
import io.millrace.api.RejectedValue;
import java.security.GeneralSecurityException;
import java.util.Arrays;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeSet;

/** Seals text in the envelope of docs/encryption.md, format 1, and opens it. Not safe for several threads. */
public final class FieldCipher {
    private static final int FORMAT = 1;

    /** The ciphers. */
    public enum Algorithm {
        AES_256_GCM("Aes256Gcm"),
        CHACHA20_POLY1305("ChaCha20Poly1305"),
        DETERMINISTIC("Aes256Siv");

        private final String stored;

        Algorithm(String stored) {
            this.stored = stored;
        }
    }

    private record Use(Algorithm algorithm, int version) {}

    private record Keyed(Aead cipher, byte[] associatedData, String envelopeStart) {}

    private final KeySet keys;
    private final Map<Use, Keyed> ciphers = new HashMap<>();

    public FieldCipher(KeySet keys) {
        this.keys = keys;
    }

    public String seal(String plain, Algorithm algorithm) {
        try {
            Keyed keyed = keyed(
                    new Use(algorithm, algorithm == Algorithm.DETERMINISTIC ? keys.deterministic() : keys.primary()));
            return keyed.envelopeStart()
                    + Base64.getEncoder()
                            .encodeToString(keyed.cipher().encrypt(plain.getBytes(UTF_8), keyed.associatedData()))
                    + "\"}";
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }

    /**
     * Opens an envelope.
     *
     * @throws RejectedValue if it is none, or was altered
     * @throws MillraceException if its key is missing, which no other value would fare better with
     */
    public String open(JsonNode envelope) {
        Algorithm algorithm = Arrays.stream(Algorithm.values())
                .filter(known ->
                        known.stored.equals(envelope.path("__algorithm").asText()))
                .findFirst()
                .orElse(null);
        if (algorithm == null
                || envelope.path("__format").asInt() != FORMAT
                || !envelope.path("__key_id").asText().matches("[A-Za-z0-9._-]+")) {
            throw new RejectedValue("it is not an encrypted value of format " + FORMAT);
        }
        int version = envelope.path("__key_version").asInt();
        if (!keys.id().equals(envelope.path("__key_id").asText())
                || !keys.keys().containsKey(version)) {
            throw new MillraceException(
                    MillraceException.Code.CONFIGURATION,
                    "A value needs version %d of key set %s, and %s with the versions %s was given."
                            .formatted(
                                    version,
                                    envelope.path("__key_id").asText(),
                                    keys,
                                    new TreeSet<>(keys.keys().keySet())));
        }
        try {
            Keyed keyed = keyed(new Use(algorithm, version));
            return new String(
                    keyed.cipher()
                            .decrypt(
                                    Base64.getDecoder()
                                            .decode(envelope.path("__value").asText()),
                                    keyed.associatedData()),
                    UTF_8);
        } catch (GeneralSecurityException | IllegalArgumentException e) {
            throw new RejectedValue("it was altered, or encrypted with another key");
        }
    }

    private Keyed keyed(Use use) throws GeneralSecurityException {
        Keyed keyed = ciphers.get(use);
        if (keyed == null) {
            String name = use.algorithm().stored;
            byte[] key = Hkdf.computeHkdf(
                    "HMACSHA256",
                    Base64.getDecoder().decode(keys.keys().get(use.version())),
                    new byte[0],
                    ("millrace/" + FORMAT + "/" + name).getBytes(UTF_8),
                    use.algorithm() == Algorithm.DETERMINISTIC ? 64 : 32);
            Aead cipher =
                    switch (use.algorithm()) {
                        case AES_256_GCM -> new AesGcmJce(key);
                        case CHACHA20_POLY1305 -> new ChaCha20Poly1305(key);
                        case DETERMINISTIC -> new Deterministic(new AesSiv(key));
                    };
            keyed = new Keyed(
                    cipher,
                    (keys.id() + ":" + use.version()).getBytes(UTF_8),
                    "{\"__encrypted\":true,\"__format\":%d,\"__key_id\":\"%s\",\"__key_version\":%d,\"__algorithm\":\"%s\",\"__value\":\""
                            .formatted(FORMAT, keys.id(), use.version(), name));
            ciphers.put(use, keyed);
        }
        return keyed;
    }

    private record Deterministic(AesSiv siv) implements Aead {
        @Override
        public byte[] encrypt(byte[] plain, byte[] associatedData) throws GeneralSecurityException {
            return siv.encryptDeterministically(plain, associatedData);
        }

        @Override
        public byte[] decrypt(byte[] sealed, byte[] associatedData) throws GeneralSecurityException {
            return siv.decryptDeterministically(sealed, associatedData);
        }
    }
}
