package io.millrace.sinks.iceberg;

import static java.util.stream.Collectors.joining;

import io.millrace.api.Column;
import io.millrace.api.MillraceException;
import io.millrace.api.Position;
import io.millrace.api.TableSchema;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.apache.iceberg.Schema;
import org.apache.iceberg.Table;
import org.apache.iceberg.Transaction;
import org.apache.iceberg.UpdateSchema;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;

/**
 * What it takes for an Iceberg table to hold one shape of its source table: columns to add and to widen. Any other
 * difference is refused.
 *
 * <p>A table's schema is changed at once, and not with the checkpoint. So rows of an older shape still come, from a
 * slower writer or after a restart, and lack the newer columns. The table records the position of its newest shape,
 * which tells such rows from a dropped column.
 */
record SchemaPlan(List<Consumer<UpdateSchema>> steps, Map<String, String> properties) {
    private static final String FORMAT = "millrace.format-version";
    private static final String OWNER = "millrace.source-table";
    private static final String KIND = "millrace.kind";
    private static final String SINCE = "millrace.schema-position";
    private static final String COLUMN_IDS = "millrace.column-ids";
    private static final String FORMAT_VERSION = "1";

    static Map<String, String> propertiesOf(Destination destination, List<String> columnOrder) {
        Map<String, Integer> ids =
                destination.layout().columns().stream().collect(Collectors.toMap(Column::name, Column::id));
        return Map.of(
                FORMAT,
                FORMAT_VERSION,
                OWNER,
                destination.owner(),
                KIND,
                destination.kind().stored(),
                SINCE,
                destination.layout().since().toString(),
                COLUMN_IDS,
                columnOrder.stream()
                        .map(name -> String.valueOf(ids.getOrDefault(name, Column.INFERRED)))
                        .collect(joining(",")));
    }

    /**
     * Compares a table with a shape.
     *
     * @param newCopy whether a copy begins, after which the source's positions and column ids may be new ones
     */
    static SchemaPlan of(Table table, Destination destination, boolean newCopy) {
        requireOurs(table, destination);
        TableSchema layout = destination.layout();
        Schema schema = table.schema();
        String recorded = table.properties().get(SINCE);
        boolean newest = newCopy || recorded == null || layout.since().compareTo(Position.parse(recorded)) >= 0;
        if (newest) {
            requireNoneGone(table, destination, newCopy);
        }
        requireSameKey(schema, destination);
        List<Consumer<UpdateSchema>> steps = new ArrayList<>();
        List<String> order = new ArrayList<>(
                schema.columns().stream().map(Types.NestedField::name).toList());
        for (Column column : layout.columns()) {
            Types.NestedField field = schema.asStruct().field(column.name());
            Type wanted = IcebergTypes.of(column.type());
            if (field == null) {
                if (!newest && column.id() != Column.INFERRED) {
                    throw refuse(destination, "column " + column.name() + " was dropped or renamed");
                }
                steps.add(update -> update.addColumn(null, column.name(), wanted));
                order.add(column.name());
                continue;
            }
            if (!IcebergTypes.holds(field.type(), wanted)) {
                if (!IcebergTypes.holds(wanted, field.type())) {
                    throw refuse(
                            destination, "column " + column.name() + " changed from " + field.type() + " to " + wanted);
                }
                steps.add(update -> widen(update, column.name(), wanted));
            }
            if (field.isRequired() && !schema.identifierFieldIds().contains(field.fieldId())) {
                steps.add(update -> update.makeColumnOptional(column.name()));
            }
        }
        Map<String, String> properties = new HashMap<>(newest ? propertiesOf(destination, order) : Map.of());
        if (!newest && !steps.isEmpty()) {
            properties.put(
                    COLUMN_IDS,
                    table.properties().get(COLUMN_IDS)
                            + ("," + Column.INFERRED)
                                    .repeat(order.size() - schema.columns().size()));
        }
        properties
                .entrySet()
                .removeIf(entry -> entry.getValue().equals(table.properties().get(entry.getKey())));
        return new SchemaPlan(steps, properties);
    }

    private static void widen(UpdateSchema update, String path, Type type) {
        if (type.isListType()) {
            widen(update, path + ".element", type.asListType().elementType());
        } else {
            update.updateColumn(path, type.asPrimitiveType());
        }
    }

    private static void requireOurs(Table table, Destination destination) {
        Map<String, String> properties = table.properties();
        String owner = properties.get(OWNER);
        String problem = null;
        if (!properties.getOrDefault(FORMAT, FORMAT_VERSION).equals(FORMAT_VERSION)) {
            problem = "was written by a later release of Millrace";
        } else if (owner != null && !owner.equals(destination.owner())) {
            throw destination.collidesWith(owner);
        } else if (owner != null && !destination.kind().stored().equals(properties.get(KIND))) {
            problem = "is a " + properties.get(KIND) + ", and would now be written as a "
                    + destination.kind().stored() + ", since commit_mode or the source's key has changed";
        } else if (owner == null && destination.kind() == Destination.Kind.MIRROR && table.currentSnapshot() != null) {
            problem = "holds data that Millrace did not write, which mirroring would remove";
        } else if (table.spec().isPartitioned()) {
            problem = "is partitioned, and this sink writes only unpartitioned tables";
        } else if (destination.kind() == Destination.Kind.MIRROR
                && org.apache.iceberg.TableUtil.formatVersion(table) < 2) {
            problem = "has format version 1, which cannot hold deletes";
        }
        if (problem != null) {
            throw new MillraceException(
                    MillraceException.Code.CONFIGURATION,
                    "Iceberg table " + destination.name() + " " + problem
                            + ". Drop it, or choose another namespace or table.");
        }
    }

    private static void requireNoneGone(Table table, Destination destination, boolean newCopy) {
        List<Column> columns = destination.layout().columns();
        List<String> ids =
                List.of(table.properties().getOrDefault(COLUMN_IDS, "").split(",", -1));
        List<Types.NestedField> fields = table.schema().columns();
        for (int index = 0; index < fields.size(); index++) {
            String name = fields.get(index).name();
            Optional<Column> same = columns.stream()
                    .filter(column -> column.name().equals(name))
                    .findFirst();
            // Each writer knows only the inferred columns that its own rows have brought.
            if (same.isEmpty()
                    && ids.size() == fields.size()
                    && ids.get(index).equals(String.valueOf(Column.INFERRED))) {
                continue;
            }
            if (same.isEmpty()) {
                throw refuse(
                        destination,
                        columns.stream()
                                .filter(column -> column.isKnownAs(name))
                                .findFirst()
                                .map(renamed -> "column " + name + " was renamed to " + renamed.name())
                                .orElse("column " + name + " was dropped, renamed or left out"));
            }
            if (!newCopy
                    && table.properties().containsKey(COLUMN_IDS)
                    && ids.size() == fields.size()
                    && !ids.get(index).equals(String.valueOf(same.get().id()))) {
                throw new MillraceException(
                        MillraceException.Code.SCHEMA,
                        "Table %s: column %s is not the one whose values %s holds. It was dropped and added again, or a transform of it was added or removed. Run once with snapshot.mode: always to replace the rows."
                                .formatted(destination.layout().id(), name, destination.name()));
            }
        }
    }

    private static void requireSameKey(Schema schema, Destination destination) {
        Set<String> key = Set.copyOf(destination.layout().keyNames());
        if (destination.kind() == Destination.Kind.MIRROR && !key.equals(schema.identifierFieldNames())) {
            throw refuse(
                    destination,
                    "the key changed from " + new TreeSet<>(schema.identifierFieldNames()) + " to "
                            + new TreeSet<>(key));
        }
    }

    private static MillraceException refuse(Destination destination, String change) {
        return new MillraceException(
                MillraceException.Code.SCHEMA,
                "Table %s: %s. Iceberg table %s can follow only added and widened columns. To go on, drop that table, and run once with snapshot.mode: always to copy the source again."
                        .formatted(destination.layout().id(), change, destination.name()));
    }

    boolean isEmpty() {
        return steps.isEmpty() && properties.isEmpty();
    }

    void apply(Table table) {
        Transaction transaction = table.newTransaction();
        if (!steps.isEmpty()) {
            UpdateSchema update = transaction.updateSchema();
            steps.forEach(step -> step.accept(update));
            update.commit();
        }
        org.apache.iceberg.UpdateProperties update = transaction.updateProperties();
        properties.forEach(update::set);
        update.commit();
        transaction.commitTransaction();
    }
}
