package io.millrace.sinks.iceberg;

import static java.util.stream.Collectors.joining;

import io.millrace.api.MillraceException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;
import org.apache.iceberg.Table;

/**
 * Names a commit, so that it is applied once. A table keeps the last mark of each of its latest epochs in a property,
 * which outlives compaction and the expiry of snapshots.
 *
 * <p>Checkpoint numbers alone would not do: they start again without state, and repeat after an older checkpoint is restored.
 *
 * @param epoch the lineage, which is drawn with the first state and kept in it, and a name drawn at each start
 * @param sequence the checkpoint's number
 * @param startedMillis when the epoch began
 */
record CommitMark(String epoch, long sequence, long startedMillis) {
    static final CommitMark NONE = new CommitMark("", 0, 0);
    static final String PROPERTY = "millrace.commits";
    static final int KEPT_EPOCHS = 50;

    static String randomName() {
        return Long.toUnsignedString(UUID.randomUUID().getLeastSignificantBits(), Character.MAX_RADIX);
    }

    static String newEpoch(String lineage) {
        return lineage + "." + randomName();
    }

    /** Whether the table's last commit came from the same state as this one, but from after the checkpoint that was restored. */
    boolean isBehind(Table table, long restoredFrom) {
        String lineage = epoch.substring(0, epoch.indexOf('.') + 1);
        return read(table).stream()
                .reduce((earlier, later) -> later)
                .filter(last -> !last.epoch().equals(epoch)
                        && last.epoch().startsWith(lineage)
                        && last.sequence() > restoredFrom)
                .isPresent();
    }

    boolean appliedTo(Table table) {
        List<CommitMark> marks = read(table);
        Optional<CommitMark> same =
                marks.stream().filter(mark -> mark.epoch().equals(epoch)).findFirst();
        if (same.isEmpty()
                && marks.size() >= KEPT_EPOCHS
                && startedMillis < marks.get(0).startedMillis()) {
            throw new MillraceException(
                    MillraceException.Code.STATE,
                    "The restored state is older than the last " + KEPT_EPOCHS + " runs that wrote to " + table.name()
                            + ", so it is not known whether its files were committed. Restore a newer state.");
        }
        return same.filter(mark -> mark.sequence() >= sequence).isPresent();
    }

    /** Returns the property's value once this commit is applied. */
    String recordedIn(Table table) {
        List<CommitMark> marks = new ArrayList<>(read(table));
        marks.removeIf(mark -> mark.epoch().equals(epoch));
        marks.add(this);
        return marks.stream()
                .skip(Math.max(0, marks.size() - KEPT_EPOCHS))
                .map(CommitMark::toString)
                .collect(joining(","));
    }

    private static List<CommitMark> read(Table table) {
        return Stream.ofNullable(table.properties().get(PROPERTY))
                .flatMap(text -> Arrays.stream(text.split(",", -1)))
                .map(text -> text.split(":", -1))
                .map(parts -> new CommitMark(parts[0], Long.parseLong(parts[1]), Long.parseLong(parts[2])))
                .toList();
    }

    @Override
    public String toString() {
        return epoch + ":" + sequence + ":" + startedMillis;
    }
}
