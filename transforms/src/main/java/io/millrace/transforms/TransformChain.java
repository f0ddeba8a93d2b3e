package io.millrace.transforms;

import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Transform;
import java.io.Serializable;
import java.util.List;

/** Transforms that run one after another. */
public record TransformChain(List<Transform> transforms) implements Serializable {
    public TransformChain {
        transforms = List.copyOf(transforms);
    }

    public Transform.Plan plan(TableSchema input) {
        Transform.Plan plan = Transform.Plan.unchanged(input);
        for (int index = 0; index < transforms.size(); index++) {
            Transform.Plan next = transforms.get(index).plan(plan.output());
            Transform.Step first = plan.step();
            plan = index == 0
                    ? next
                    : new Transform.Plan(
                            next.output(),
                            (change, output) ->
                                    first.apply(change, between -> next.step().apply(between, output)));
        }
        return plan;
    }

    /** Whether a transform's predicate, if it has one, chooses a table. */
    public static boolean appliesTo(Transform transform, TableId table) {
        return !(transform instanceof TablePredicate.Guarded guarded) || guarded.chooses(table);
    }
}
