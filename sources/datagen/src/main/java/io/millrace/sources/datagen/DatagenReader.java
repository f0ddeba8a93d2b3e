package io.millrace.sources.datagen;

import io.millrace.api.Change;
import io.millrace.api.plugin.SourceContext;
import io.millrace.api.plugin.SourceStatus;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.core.io.InputStatus;
import org.apache.flink.metrics.MetricGroup;
import org.jspecify.annotations.Nullable;

/** Emits events at the chosen rate once it holds the cursor. */
final class DatagenReader implements SourceReader<Change, Cursor> {
    /** After backpressure, the reader catches up by no more than this. */
    private static final long MAX_BURST_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private final DatagenOptions options;
    private final SourceContext context;
    private final MetricGroup metrics;
    private final Generator generator;
    private final long nanosPerEvent;
    private CompletableFuture<Void> available = new CompletableFuture<>();
    private @Nullable SourceStatus status;
    private long seed;
    private long next;
    private long dueNanos;

    DatagenReader(DatagenOptions options, SourceContext context, MetricGroup metrics) {
        this.options = options;
        this.context = context;
        this.metrics = metrics;
        this.generator = new Generator(options, context.name());
        this.nanosPerEvent =
                options.eventsPerSecond() == 0 ? 0 : TimeUnit.SECONDS.toNanos(1) / options.eventsPerSecond();
    }

    @Override
    public void addSplits(List<Cursor> splits) {
        seed = options.seed().orElse(splits.get(0).seed());
        next = splits.get(0).next();
        dueNanos = System.nanoTime();
        status = new SourceStatus(metrics, context);
        available.complete(null);
    }

    @Override
    public InputStatus pollNext(ReaderOutput<Change> output) {
        if (status == null) {
            return InputStatus.NOTHING_AVAILABLE;
        }
        if (options.maxEvents() > 0 && next >= options.maxEvents()) {
            status.setFinished(true);
            available = new CompletableFuture<>();
            return InputStatus.NOTHING_AVAILABLE;
        }
        if (nanosPerEvent > 0) {
            long now = System.nanoTime();
            if (dueNanos - now > 0) {
                available = CompletableFuture.runAsync(
                        () -> {},
                        CompletableFuture.delayedExecutor(dueNanos - now, TimeUnit.NANOSECONDS, Runnable::run));
                return InputStatus.NOTHING_AVAILABLE;
            }
            dueNanos = Math.max(dueNanos, now - MAX_BURST_NANOS) + nanosPerEvent;
        }
        output.collect(generator.event(seed, next++));
        return InputStatus.MORE_AVAILABLE;
    }

    @Override
    public List<Cursor> snapshotState(long checkpointId) {
        return status == null ? List.of() : List.of(new Cursor(seed, next));
    }

    @Override
    public CompletableFuture<Void> isAvailable() {
        return available;
    }

    @Override
    public void start() {}

    @Override
    public void notifyNoMoreSplits() {}

    @Override
    public void close() {}
}
