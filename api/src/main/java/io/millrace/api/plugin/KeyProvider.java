package io.millrace.api.plugin;

import io.millrace.api.options.Secret;
import java.io.IOException;
import java.util.Map;

/** Fetches a key set from a key store. It is found with {@link java.util.ServiceLoader}, wherever a key is needed. */
public interface KeyProvider {
    /** Returns its name in a pipeline file. */
    String name();

    /** Returns the text of a key set, as {@code millrace keys} writes it. */
    Secret fetch(Map<String, Secret> options) throws IOException;
}
