package io.millrace.sinks.iceberg;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.millrace.api.plugin.VersionedSerializer;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.apache.iceberg.catalog.Namespace;
import org.apache.iceberg.catalog.TableIdentifier;

/**
 * What one checkpoint does to one table. It is stored as JSON, so the names of these components are part of the format.
 *
 * @param restoredFrom the checkpoint from which the mark's epoch began
 * @param assumesNewKeys whether it adds rows to a mirror without deleting their keys
 * @param clearedAt the generation at which the table was emptied, or {@link #NOT_CLEARED}
 * @param voidedCopies the abandoned copies whose rows leave a change log, by the major part of their positions
 */
record TableCommit(
        List<String> namespace,
        String table,
        String tableUuid,
        String runId,
        CommitMark mark,
        long restoredFrom,
        boolean assumesNewKeys,
        int clearedAt,
        List<Long> voidedCopies,
        List<Stage> stages) {
    static final int NOT_CLEARED = -1;

    /**
     * Files of one writer, in Iceberg's JSON. Those of all writers with the same index make one snapshot, which is safe
     * because no two writers share a key.
     */
    record Stage(int generation, int index, List<String> deletes, List<String> data) {}

    TableIdentifier identifier() {
        return TableIdentifier.of(Namespace.of(namespace.toArray(String[]::new)), table);
    }

    /** Joins the work of two checkpoints, so that the later one's deletes reach this one's rows. */
    TableCommit then(TableCommit later) {
        int offset = stages.stream().mapToInt(stage -> stage.index() + 1).max().orElse(0);
        return join(
                later,
                later.stages().stream()
                        .map(stage ->
                                new Stage(stage.generation(), stage.index() + offset, stage.deletes(), stage.data())));
    }

    /** Joins the work of two writers for one checkpoint. */
    TableCommit merge(TableCommit other) {
        return join(other, other.stages().stream());
    }

    private TableCommit join(TableCommit other, Stream<Stage> otherStages) {
        if (!tableUuid.equals(other.tableUuid())) {
            throw IcebergCommitter.replaced(identifier());
        }
        return new TableCommit(
                namespace,
                table,
                tableUuid,
                runId,
                mark,
                restoredFrom,
                assumesNewKeys || other.assumesNewKeys(),
                Math.max(clearedAt, other.clearedAt()),
                Stream.concat(voidedCopies.stream(), other.voidedCopies().stream())
                        .toList(),
                Stream.concat(stages.stream(), otherStages).toList());
    }

    TableCommit withMark(CommitMark value, long restoredCheckpoint) {
        return new TableCommit(
                namespace,
                table,
                tableUuid,
                runId,
                value,
                restoredCheckpoint,
                assumesNewKeys,
                clearedAt,
                voidedCopies,
                stages);
    }

    static final class Serializer extends VersionedSerializer<TableCommit> {
        private static final ObjectMapper MAPPER = new ObjectMapper();

        Serializer() {
            super("Iceberg commit", 1);
        }

        @Override
        public byte[] serialize(TableCommit commit) throws IOException {
            return MAPPER.writeValueAsBytes(commit);
        }

        @Override
        protected TableCommit read(int version, byte[] bytes) throws IOException {
            return MAPPER.readValue(bytes, TableCommit.class);
        }
    }
}
