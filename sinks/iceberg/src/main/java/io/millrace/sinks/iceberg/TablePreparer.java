package io.millrace.sinks.iceberg;

import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.MillraceException;
import io.millrace.schemas.ChangeLog;
import java.util.HashMap;
import java.util.Map;
import org.apache.iceberg.Table;
import org.apache.iceberg.TableProperties;
import org.apache.iceberg.exceptions.CommitFailedException;

/** Creates or alters a table for a shape. Every writer does so before it writes that shape; all but one find it done. */
record TablePreparer(Lake lake) {
    private static final int ATTEMPTS = 20;

    private static final Map<String, String> DEFAULTS = Map.of(
            TableProperties.FORMAT_VERSION, "2",
            TableProperties.PARQUET_COMPRESSION, "snappy",
            TableProperties.METADATA_DELETE_AFTER_COMMIT_ENABLED, "true");

    /** Returns the table, fit for the shape of the change. */
    Table prepare(Destination destination, Change change) {
        for (int attempt = 1; ; attempt++) {
            Table table = lake.find(destination.name()).orElseGet(() -> create(destination, change));
            SchemaPlan plan =
                    SchemaPlan.of(table, destination, change.operation().startsCopy());
            if (plan.isEmpty()) {
                return table;
            }
            try {
                plan.apply(table);
            } catch (CommitFailedException | IllegalArgumentException e) {
                // Iceberg reports a column that another writer has just added as an illegal argument.
                if (attempt == ATTEMPTS) {
                    throw e;
                }
            }
            if (attempt > ATTEMPTS) {
                throw new IllegalStateException("the schema of " + destination.name() + " keeps changing");
            }
        }
    }

    private Table create(Destination destination, Change change) {
        if (destination.kind() == Destination.Kind.MIRROR
                && change.generation() > 0
                && !change.operation().startsCopy()) {
            throw new MillraceException(
                    MillraceException.Code.STATE,
                    "Iceberg table %s does not exist, and the copy of %s began before now, so a new table would lack its rows. Run once with snapshot.mode: always to copy the source again."
                            .formatted(destination.name(), change.schema().id()));
        }
        Map<String, String> properties = new HashMap<>(DEFAULTS);
        properties.putAll(SchemaPlan.propertiesOf(
                destination,
                destination.layout().columns().stream().map(Column::name).toList()));
        if (destination.kind() == Destination.Kind.CHANGE_LOG) {
            // The files of an abandoned copy are found by these bounds.
            properties.put(TableProperties.METRICS_MODE_COLUMN_CONF_PREFIX + ChangeLog.POSITION, "full");
            properties.put(TableProperties.METRICS_MODE_COLUMN_CONF_PREFIX + ChangeLog.OPERATION, "full");
        }
        return lake.create(destination.name(), IcebergTypes.schemaOf(destination), properties);
    }
}
