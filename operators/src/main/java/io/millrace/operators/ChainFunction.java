package io.millrace.operators;

import io.millrace.api.Change;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Transform;
import java.util.HashMap;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.util.Collector;

/** Runs, for each change, a step that is planned when its schema first appears. */
abstract class ChainFunction extends RichFlatMapFunction<Change, Change> {
    private static final long serialVersionUID = 1;

    private final HashMap<TableSchema, Transform.Step> steps = new HashMap<>();

    abstract Transform.Step plan(TableSchema schema);

    @Override
    public final void flatMap(Change change, Collector<Change> output) {
        Transform.Step step = steps.get(change.schema());
        if (step == null) {
            step = plan(change.schema());
            steps.put(change.schema(), step);
        }
        step.apply(change, output::collect);
    }
}
