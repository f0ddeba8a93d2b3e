package io.millrace.sources.datagen;

import io.millrace.api.plugin.VersionedSerializer;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import org.apache.flink.api.connector.source.SourceSplit;

/** The one split of the source: its seed, and the number of the next event. */
record Cursor(long seed, long next) implements SourceSplit {
    static Cursor first(DatagenOptions options) {
        return new Cursor(options.seed().orElseGet(() -> new SplittableRandom().nextLong()), 0);
    }

    @Override
    public String splitId() {
        return "cursor";
    }

    static final class Serializer extends VersionedSerializer<Cursor> {
        Serializer() {
            super("datagen position", 1);
        }

        @Override
        public byte[] serialize(Cursor cursor) {
            return ByteBuffer.allocate(2 * Long.BYTES)
                    .putLong(cursor.seed())
                    .putLong(cursor.next())
                    .array();
        }

        @Override
        protected Cursor read(int version, byte[] bytes) {
            ByteBuffer buffer = ByteBuffer.wrap(bytes);
            return new Cursor(buffer.getLong(), buffer.getLong());
        }
    }
}
