package io.millrace.api.plugin;

import io.millrace.api.MillraceException;
import java.io.IOException;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/** Base of the serializers for stored state: it refuses a version that a later release wrote. */
public abstract class VersionedSerializer<T> implements SimpleVersionedSerializer<T> {
    private final String description;
    private final int currentVersion;

    protected VersionedSerializer(String description, int currentVersion) {
        this.description = description;
        this.currentVersion = currentVersion;
    }

    /** Reads any version from 1 to the current one. */
    protected abstract T read(int version, byte[] bytes) throws IOException;

    @Override
    public final int getVersion() {
        return currentVersion;
    }

    @Override
    public final T deserialize(int version, byte[] bytes) throws IOException {
        if (version < 1 || version > currentVersion) {
            throw new MillraceException(
                    MillraceException.Code.STATE,
                    "The saved %s has format version %d, and this release reads up to %d. Use the release that wrote it, or a later one."
                            .formatted(description, version, currentVersion));
        }
        return read(version, bytes);
    }
}
