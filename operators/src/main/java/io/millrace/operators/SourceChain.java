package io.millrace.operators;

import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.SourceStatus;
import io.millrace.api.plugin.Transform;
import io.millrace.transforms.TransformChain;
import java.util.HashMap;
import org.apache.flink.metrics.Counter;
import org.apache.flink.metrics.MetricGroup;

/** Counts what a source emits, and runs its transforms and its routing. */
final class SourceChain extends ChainFunction {
    private static final long serialVersionUID = 1;

    private final TransformChain chain;
    private final HashMap<TableId, Counter> counters = new HashMap<>();

    SourceChain(TransformChain chain) {
        this.chain = chain;
    }

    @Override
    Transform.Step plan(TableSchema schema) {
        Counter rows = counters.computeIfAbsent(schema.id(), table -> {
            MetricGroup source = SourceStatus.sourceGroup(getRuntimeContext().getMetricGroup(), table.source());
            return SourceStatus.tableGroup(source, table).counter(Topology.ROWS_READ);
        });
        Transform.Step step = chain.plan(schema).step();
        return (change, output) -> {
            if (change.operation().hasRow()) {
                rows.inc();
            }
            step.apply(change, output);
        };
    }
}
