package io.millrace.transforms;

import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.Operation;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Transform;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.stream.Stream;

/**
 * Applies a plan to some rows only. A table has one schema, so all rows get the columns of both sides, null where their
 * side has none, and a column that becomes text or JSON does so for all.
 */
final class PartialPlan {
    private final TableSchema input;
    private final Transform.Plan inner;
    private final BiPredicate<Operation, Row> chooses;
    private final Map<TableSchema, Transform.Plan> unions = new HashMap<>();

    PartialPlan(TableSchema input, Transform.Plan inner, BiPredicate<Operation, Row> chooses) {
        this.input = input;
        this.inner = inner;
        this.chooses = chooses;
    }

    Transform.Plan plan(boolean choosesByValue) {
        TableSchema changed = inner.outputs().get(0);
        boolean moves = inner.step() instanceof Splitter || !changed.topic().equals(input.topic());
        if (moves && choosesByValue && input.isChangeStream()) {
            throw Refusal.of(
                    input,
                    "a row could leave its predicate unnoticed; test the value in the condition of a filter or a content_router instead");
        }
        if (!changed.key().stream()
                .map(changed.columns()::get)
                .toList()
                .equals(input.key().stream().map(input.columns()::get).toList())) {
            throw Refusal.of(input, "it changes the key, so its predicate cannot depend on operations or values");
        }
        TableSchema common = union(changed).outputs().get(0).withTopic(input.topic());
        Transform.Step others = conform(input, common).step();
        List<TableSchema> routed = inner.outputs().stream()
                .map(schema -> union(schema).outputs().get(0))
                .toList();
        return new Transform.Plan(
                Stream.concat(routed.stream(), Stream.of(common)).distinct().toList(),
                (given, output) -> {
                    // The delete that made this key new may have gone another way.
                    Change change = moves && given.operation() == Operation.INSERT
                            ? given.toBuilder().newKey(false).build()
                            : given;
                    Transform.Output unify = new Relay(
                            output, result -> union(result.schema()).step().apply(result, output));
                    if (!change.operation().hasRow()) {
                        inner.step().apply(change, unify);
                        if (!routed.contains(common)) {
                            others.apply(change, output);
                        }
                    } else if (chooses.test(change.operation(), change.row())) {
                        inner.step().apply(change, unify);
                    } else if (change.operation() == Operation.UPDATE
                            && change.before()
                                    .filter(old -> chooses.test(Operation.UPDATE, old))
                                    .isPresent()
                            && !inner.hidden().isEmpty()) {
                        // The old row was chosen for protection, and must not come out in clear beside the new one.
                        Change removal = change.derive(Operation.DELETE, input)
                                .before(change.before().get(), change.isKeyOnlyBefore())
                                .build();
                        Change transformed = one(inner.step(), removal, output);
                        Change old = one(union(transformed.schema()).step(), transformed, output);
                        output.emit(one(conform(input, old.schema()).step(), change, output).toBuilder()
                                .before(old.row(), old.isKeyOnlyBefore())
                                .build());
                    } else {
                        others.apply(change, output);
                    }
                },
                inner.hidden(),
                inner.exported());
    }

    /** A step that hides values makes one change of each. */
    private static Change one(Transform.Step step, Change change, Transform.Output output) {
        List<Change> results = new ArrayList<>();
        step.apply(change, new Relay(output, results::add));
        return results.get(0);
    }

    private Transform.Plan union(TableSchema changed) {
        return unions.computeIfAbsent(
                changed,
                unused -> conform(
                        changed,
                        changed.withColumns(
                                Stream.concat(
                                                changed.columns().stream(),
                                                input.columns().stream().filter(column -> indexIn(changed, column) < 0))
                                        .toList(),
                                changed.key())));
    }

    private static int indexIn(TableSchema schema, Column column) {
        return schema.columns().stream().map(Column::name).toList().indexOf(column.name());
    }

    private Transform.Plan conform(TableSchema from, TableSchema to) {
        if (from.equals(to)) {
            return Transform.Plan.unchanged(to);
        }
        int[] sources =
                to.columns().stream().mapToInt(column -> indexIn(from, column)).toArray();
        for (int index = 0; index < sources.length; index++) {
            Column column = to.columns().get(index);
            if (sources[index] >= 0
                    && !from.columns().get(sources[index]).type().equals(column.type())
                    && !Set.of(DataType.Kind.STRING, DataType.Kind.JSON)
                            .contains(column.type().kind())) {
                throw Refusal.of(
                        input,
                        column.name() + " would be " + column.type()
                                + " in some rows only; its predicate cannot depend on operations or values");
            }
        }
        RowBuilder builder = new RowBuilder();
        return Transform.Plan.of(
                List.of(to),
                (change, output) -> output.emit(change.map(to, row -> {
                    builder.start(sources.length);
                    for (int index = 0; index < sources.length; index++) {
                        Value value = sources[index] < 0
                                ? null
                                : Value.read(
                                        row,
                                        sources[index],
                                        from.columns().get(sources[index]).type());
                        Value.add(
                                value == null
                                        ? null
                                        : value.as(to.columns().get(index).type()),
                                builder);
                    }
                    return builder.build();
                })));
    }
}
