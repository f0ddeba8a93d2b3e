package io.millrace.operators.crypto;

import io.millrace.api.MillraceException;
import io.millrace.api.options.InvalidOptionException;
import io.millrace.api.options.Option;
import io.millrace.api.options.Secret;
import io.millrace.api.plugin.KeyProvider;
import java.io.IOException;
import java.io.Serializable;
import java.util.Map;
import java.util.Optional;
import java.util.ServiceLoader;
import java.util.stream.Stream;

/** Where keys come from. At most one is given. */
public record KeyOptions(Optional<Secret> key, Optional<Secret> keyset, Optional<Provider> provider)
        implements Serializable {
    public static final String KEY_HELP =
            "32 bytes in base64. With no key, keyset or provider, MILLRACE_ENCRYPTION_KEY or RIVVEN_ENCRYPTION_KEY is used.";
    public static final String KEYSET_HELP = "The text of a key set, as ${file:keys.json} or ${VAR}.";
    public static final String PROVIDER_HELP = "A plug-in that fetches the key set.";

    /** A key provider and its options. */
    public record Provider(
            @Option("The provider's name.") String name,
            @Option("Its options.") Map<String, Secret> options) implements Serializable {}

    public KeyOptions {
        check(key, keyset, provider);
    }

    /** Throws {@link InvalidOptionException} unless these can be the source of a key set. */
    public static void check(Optional<Secret> key, Optional<Secret> keyset, Optional<Provider> provider) {
        if (Stream.of(key, keyset, provider).filter(Optional::isPresent).count() > 1) {
            throw new InvalidOptionException(
                    key.isPresent() ? "key" : "keyset", "give only one of key, keyset and provider");
        }
        if (key.filter(given -> !KeySet.isKey(given.reveal().strip())).isPresent()) {
            throw new InvalidOptionException("key", "must be 32 bytes in base64, as `openssl rand -base64 32` prints");
        }
        try {
            keyset.ifPresent(text -> KeySet.parse(text.reveal()));
        } catch (MillraceException e) {
            throw new InvalidOptionException("keyset", String.valueOf(e.getMessage()));
        }
    }

    public boolean given() {
        return key.isPresent() || keyset.isPresent() || provider.isPresent();
    }

    /** Falls back on the environment, and refuses to go without a key. */
    KeyOptions orFrom(Map<String, String> environment) {
        if (given()) {
            return this;
        }
        String fallback = Stream.of("MILLRACE_ENCRYPTION_KEY", "RIVVEN_ENCRYPTION_KEY")
                .map(environment::get)
                .filter(value -> value != null && !value.isEmpty())
                .findFirst()
                .orElseThrow(() -> new InvalidOptionException(
                        "key", "there is no key. Give key, keyset or provider, or set MILLRACE_ENCRYPTION_KEY."));
        return new KeyOptions(Optional.of(new Secret(fallback)), Optional.empty(), Optional.empty());
    }

    public KeySet load() {
        return key.map(given -> KeySet.of("default", given.reveal()))
                .orElseGet(() -> KeySet.parse(
                        keyset.orElseGet(() -> fetch(provider.orElseThrow())).reveal()));
    }

    private static Secret fetch(Provider wanted) {
        for (KeyProvider candidate : ServiceLoader.load(KeyProvider.class, KeyOptions.class.getClassLoader())) {
            if (candidate.name().equals(wanted.name())) {
                try {
                    return candidate.fetch(wanted.options());
                } catch (IOException e) {
                    throw new MillraceException(
                            MillraceException.Code.CONFIGURATION,
                            "has no key: provider " + wanted.name() + " failed: " + e.getMessage(),
                            e);
                }
            }
        }
        throw new MillraceException(
                MillraceException.Code.CONFIGURATION,
                "has no key: no provider called " + wanted.name() + " is on the class path.");
    }
}
