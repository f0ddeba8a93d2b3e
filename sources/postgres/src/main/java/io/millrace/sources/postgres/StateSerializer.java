package io.millrace.sources.postgres;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.millrace.api.plugin.VersionedSerializer;
import java.io.IOException;

/** Stores state as JSON, so the names of the state records' components are part of the format. */
final class StateSerializer<T> extends VersionedSerializer<T> {
    private static final ObjectMapper MAPPER = new ObjectMapper();

    private final Class<T> type;

    StateSerializer(Class<T> type) {
        super("postgres-cdc state", 1);
        this.type = type;
    }

    @Override
    public byte[] serialize(T value) throws IOException {
        return MAPPER.writerFor(type).writeValueAsBytes(value);
    }

    @Override
    protected T read(int version, byte[] bytes) throws IOException {
        return MAPPER.readValue(bytes, type);
    }
}
