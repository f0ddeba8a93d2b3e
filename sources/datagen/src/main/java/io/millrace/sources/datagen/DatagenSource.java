package io.millrace.sources.datagen;

import io.millrace.api.Change;
import io.millrace.api.options.Portable;
import io.millrace.api.plugin.SourceContext;
import io.millrace.api.plugin.VersionedSerializer;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.core.io.SimpleVersionedSerializer;
import org.jspecify.annotations.Nullable;

/** One reader makes all events, which keeps them in order. The enumerator holds the cursor until a reader has it. */
record DatagenSource(Portable<DatagenOptions> options, SourceContext context)
        implements Source<Change, Cursor, List<Cursor>> {
    @Override
    public Boundedness getBoundedness() {
        return Boundedness.CONTINUOUS_UNBOUNDED;
    }

    @Override
    public SourceReader<Change, Cursor> createReader(SourceReaderContext reader) {
        return new DatagenReader(options.get(), context, reader.metricGroup());
    }

    @Override
    public SplitEnumerator<Cursor, List<Cursor>> createEnumerator(SplitEnumeratorContext<Cursor> enumerator) {
        return restoreEnumerator(enumerator, List.of(Cursor.first(options.get())));
    }

    @Override
    public SplitEnumerator<Cursor, List<Cursor>> restoreEnumerator(
            SplitEnumeratorContext<Cursor> enumerator, List<Cursor> unassigned) {
        return new Enumerator(enumerator, new ArrayList<>(unassigned));
    }

    @Override
    public SimpleVersionedSerializer<Cursor> getSplitSerializer() {
        return new Cursor.Serializer();
    }

    @Override
    public SimpleVersionedSerializer<List<Cursor>> getEnumeratorCheckpointSerializer() {
        return new VersionedSerializer<>("datagen state", 1) {
            @Override
            public byte[] serialize(List<Cursor> unassigned) {
                return unassigned.isEmpty() ? new byte[0] : new Cursor.Serializer().serialize(unassigned.get(0));
            }

            @Override
            protected List<Cursor> read(int version, byte[] bytes) {
                return bytes.length == 0 ? List.of() : List.of(new Cursor.Serializer().read(version, bytes));
            }
        };
    }

    private record Enumerator(SplitEnumeratorContext<Cursor> context, List<Cursor> unassigned)
            implements SplitEnumerator<Cursor, List<Cursor>> {
        @Override
        public void addReader(int subtask) {
            if (subtask == 0 && !unassigned.isEmpty()) {
                context.assignSplit(unassigned.remove(0), subtask);
            }
        }

        @Override
        public void addSplitsBack(List<Cursor> splits, int subtask) {
            unassigned.addAll(splits);
        }

        @Override
        public List<Cursor> snapshotState(long checkpointId) {
            return List.copyOf(unassigned);
        }

        @Override
        public void start() {}

        @Override
        public void handleSplitRequest(int subtask, @Nullable String host) {}

        @Override
        public void close() {}
    }
}
