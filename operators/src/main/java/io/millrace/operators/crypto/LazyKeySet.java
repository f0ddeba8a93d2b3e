package io.millrace.operators.crypto;

import io.millrace.api.options.Portable;
import java.io.Serializable;
import org.jspecify.annotations.Nullable;

/** Loads a key set when it is first needed, once for each task and not for each table: a provider may be a remote call. */
final class LazyKeySet implements Serializable {
    private static final long serialVersionUID = 1;

    private final Portable<KeyOptions> options;
    private transient @Nullable KeySet loaded;

    LazyKeySet(KeyOptions options) {
        this.options = new Portable<>(KeyOptions.class, options);
    }

    KeySet get() {
        if (loaded == null) {
            loaded = options.get().load();
        }
        return loaded;
    }
}
