package io.millrace.sources.postgres;

import io.millrace.api.Change;
import io.millrace.api.options.Portable;
import io.millrace.api.plugin.SourceContext;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/** The Flink source. */
record PostgresSource(Portable<PostgresOptions> options, SourceContext context)
        implements Source<Change, PostgresSplit, SourceState> {
    @Override
    public Boundedness getBoundedness() {
        return Boundedness.CONTINUOUS_UNBOUNDED;
    }

    @Override
    public SourceReader<Change, PostgresSplit> createReader(SourceReaderContext reader) {
        return new PostgresReader(options.get(), context, reader);
    }

    @Override
    public SplitEnumerator<PostgresSplit, SourceState> createEnumerator(
            SplitEnumeratorContext<PostgresSplit> enumerator) {
        return restoreEnumerator(enumerator, SourceState.FRESH);
    }

    @Override
    public SplitEnumerator<PostgresSplit, SourceState> restoreEnumerator(
            SplitEnumeratorContext<PostgresSplit> enumerator, SourceState state) {
        PostgresOptions own = options.get();
        return new PostgresEnumerator(enumerator, new Planner(own, context, new Connections(own)), state);
    }

    @Override
    public SimpleVersionedSerializer<PostgresSplit> getSplitSerializer() {
        return new StateSerializer<>(PostgresSplit.class);
    }

    @Override
    public SimpleVersionedSerializer<SourceState> getEnumeratorCheckpointSerializer() {
        return new StateSerializer<>(SourceState.class);
    }
}
