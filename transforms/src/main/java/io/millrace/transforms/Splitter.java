package io.millrace.transforms;

import io.millrace.api.Change;
import io.millrace.api.Operation;
import io.millrace.api.Row;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Transform;
import java.util.List;

/**
 * Sends each row to one of several schemas, or to none, and keeps each of them a true mirror of its share: an update
 * that leaves a share is a delete there, and one that enters a share is an insert. If the old row is not known, it may
 * have been in any share, so all the others get a delete.
 *
 * @param choose gives the index of a row's share, or -1
 * @param readsKeyOnly whether it needs no more of a row than its key
 */
record Splitter(List<TableSchema> shares, java.util.function.ToIntFunction<Row> choose, boolean readsKeyOnly)
        implements Transform.Step {
    static Transform.Plan plan(
            TableSchema input,
            List<TableSchema> shares,
            List<Field> read,
            java.util.function.ToIntFunction<Row> choose) {
        return Transform.Plan.of(
                shares,
                new Splitter(
                        shares,
                        choose,
                        read.stream().allMatch(field -> input.key().contains(field.index()))));
    }

    @Override
    public void apply(Change change, Transform.Output output) {
        Operation operation = change.operation();
        if (!operation.hasRow()) {
            shares.forEach(share -> output.emit(change.withSchema(share)));
            return;
        }
        int now = change.after().isPresent() ? choose.applyAsInt(change.after().get()) : -1;
        if (operation == Operation.INSERT || operation == Operation.SNAPSHOT) {
            emit(change, now, output);
            return;
        }
        boolean oldKnown = change.before().isPresent() && !change.isKeyOnlyBefore();
        if (!oldKnown && !readsKeyOnly) {
            for (int index = 0; index < shares.size() && change.schema().hasKey(); index++) {
                if (index != now) {
                    output.emit(change.derive(Operation.DELETE, shares.get(index))
                            .before(change.key().toRow(), true)
                            .build());
                }
            }
            emit(change, now, output);
            return;
        }
        int earlier = choose.applyAsInt(change.before().orElse(change.row()));
        if (operation == Operation.DELETE || earlier == now) {
            emit(change, earlier, output);
            return;
        }
        if (earlier >= 0) {
            output.emit(change.derive(Operation.DELETE, shares.get(earlier))
                    .before(change.before().orElseThrow(), false)
                    .build());
        }
        if (now >= 0) {
            output.emit(change.derive(Operation.INSERT, shares.get(now))
                    .after(change.row())
                    .build());
        }
    }

    private void emit(Change change, int share, Transform.Output output) {
        if (share >= 0) {
            output.emit(change.withSchema(shares.get(share)));
        }
    }
}
