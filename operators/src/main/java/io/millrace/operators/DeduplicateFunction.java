package io.millrace.operators;

import static java.util.Objects.requireNonNull;

import io.millrace.api.Change;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.SourceStatus;
import io.millrace.transforms.Field;
import java.util.HashMap;
import java.util.List;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.StateTtlConfig;
import org.apache.flink.metrics.Counter;
import org.apache.flink.util.Collector;
import org.jspecify.annotations.Nullable;

/** Runs a {@link Deduplication} on keyed state with a time to live. */
final class DeduplicateFunction extends RichFlatMapFunction<Change, Change> implements Deduplication.Memory {
    private static final long serialVersionUID = 1;

    private final Deduplication deduplication;
    private final String source;
    private final HashMap<TableSchema, List<Field>> fields = new HashMap<>();
    private transient @Nullable MapState<String, String> seen;
    private transient @Nullable Counter dropped;

    DeduplicateFunction(Deduplication deduplication, String source) {
        this.deduplication = deduplication;
        this.source = source;
    }

    @Override
    public void open(OpenContext context) {
        MapStateDescriptor<String, String> descriptor = new MapStateDescriptor<>("seen-v1", String.class, String.class);
        descriptor.enableTimeToLive(
                StateTtlConfig.newBuilder(deduplication.timeToLive()).build());
        seen = getRuntimeContext().getMapState(descriptor);
        dropped = SourceStatus.sourceGroup(getRuntimeContext().getMetricGroup(), source)
                .counter("duplicates_dropped");
    }

    @Override
    public void flatMap(Change change, Collector<Change> output) throws Exception {
        deduplication
                .apply(change, fields.computeIfAbsent(change.schema(), deduplication::fieldsOf), this)
                .ifPresentOrElse(output::collect, requireNonNull(dropped)::inc);
    }

    @Override
    public @Nullable String get(String key) throws Exception {
        return requireNonNull(seen).get(key);
    }

    @Override
    public void put(String key, String value) throws Exception {
        requireNonNull(seen).put(key, value);
    }

    @Override
    public void remove(String key) throws Exception {
        requireNonNull(seen).remove(key);
    }
}
