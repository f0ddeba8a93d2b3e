package io.millrace.sinks.stdout;

import io.millrace.api.Change;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Finding;
import io.millrace.api.plugin.Guarantee;
import io.millrace.api.plugin.SinkConnector;
import io.millrace.api.plugin.SinkContext;
import java.util.List;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** The {@code stdout} sink. */
public final class StdoutConnector implements SinkConnector<StdoutOptions> {
    @Override
    public String name() {
        return "stdout";
    }

    @Override
    public String description() {
        return "Prints events on standard output.";
    }

    @Override
    public Class<StdoutOptions> optionsType() {
        return StdoutOptions.class;
    }

    @Override
    public String example() {
        return "format: json\n";
    }

    @Override
    public Guarantee guarantee(StdoutOptions options) {
        return Guarantee.AT_LEAST_ONCE;
    }

    @Override
    public List<Finding> check(StdoutOptions options, List<TableSchema> tables) {
        return List.of();
    }

    @Override
    public boolean takesTombstones() {
        return true;
    }

    @Override
    public boolean usesStandardOutput() {
        return true;
    }

    @Override
    public boolean isParallel(StdoutOptions options) {
        return false;
    }

    @Override
    public Sink<Change> createSink(StdoutOptions options, SinkContext context) {
        return new StdoutSink(options);
    }

    private record StdoutSink(StdoutOptions options) implements Sink<Change> {
        @Override
        @SuppressWarnings("SystemConsoleNull") // Null is how Java 17 says that there is no terminal.
        public SinkWriter<Change> createWriter(WriterInitContext context) {
            boolean terminal = System.console() != null && System.getenv("NO_COLOR") == null;
            return new StdoutWriter(options, System.out, terminal, context.getMailboxExecutor());
        }
    }
}
