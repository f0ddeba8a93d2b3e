package io.millrace.operators;

import static java.util.Objects.requireNonNull;

import io.millrace.api.Change;
import io.millrace.transforms.Subscription;
import io.millrace.transforms.TransformChain;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamSink;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * Wires sources to sinks. Every transform runs in its source's task, so a protected value never leaves that task, and
 * each route has one shuffle. The operator ids are part of the saved state's format.
 */
public final class Topology {
    /** The counter of the rows and changes that a source has read from a table. */
    public static final String ROWS_READ = "rows_read";
    /** The most writers that a sink can use. */
    public static final int MAX_PARALLELISM = Lanes.COUNT;

    private final StreamExecutionEnvironment environment;
    private final Map<String, DataStream<Change>> sources = new HashMap<>();

    public Topology(StreamExecutionEnvironment environment) {
        this.environment = environment;
    }

    public void addSource(String name, Source<Change, ?, ?> source, TransformChain chain) {
        sources.put(
                name,
                environment
                        .fromSource(source, WatermarkStrategy.noWatermarks(), name, ChangeTypeInfo.ANY_EDGE)
                        .uid("source/" + name)
                        .flatMap(new SourceChain(chain), ChangeTypeInfo.ANY_EDGE)
                        .name("transform " + name)
                        .uid("transform/" + name));
    }

    /** Adds a sink that takes changes from the named sources, of which there is at least one. */
    public void addSink(
            String name,
            Sink<Change> sink,
            boolean parallel,
            List<String> sourceNames,
            Subscription subscription,
            TransformChain chain) {
        DataStream<Change> input = null;
        for (String source : sourceNames) {
            DataStream<Change> route = requireNonNull(sources.get(source))
                    .flatMap(new SinkChain(subscription, chain), ChangeTypeInfo.BY_LANE)
                    .name("to " + name)
                    .uid("route/" + source + "/" + name);
            input = input == null ? route : union(input, route);
        }
        DataStreamSink<Change> added = requireNonNull(input)
                .partitionCustom(new Lanes(), new Lanes())
                .sinkTo(sink)
                .name(name)
                .uid("sink/" + name);
        if (!parallel) {
            added.setParallelism(1);
        }
    }

    @SuppressWarnings("unchecked") // Flink's varargs method makes no unsafe use of its array.
    private static DataStream<Change> union(DataStream<Change> first, DataStream<Change> second) {
        return first.union(second);
    }
}
