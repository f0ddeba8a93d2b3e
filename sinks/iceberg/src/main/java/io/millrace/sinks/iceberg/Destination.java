package io.millrace.sinks.iceberg;

import static java.util.stream.Collectors.joining;

import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.MillraceException;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.NameTemplate;
import io.millrace.schemas.ChangeLog;
import java.util.Locale;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.iceberg.catalog.Namespace;
import org.apache.iceberg.catalog.TableIdentifier;

/**
 * Where and how one shape of a source table lands.
 *
 * @param layout the columns that are written
 */
record Destination(TableIdentifier name, Kind kind, TableSchema layout) {
    private static final Pattern UNSAFE = Pattern.compile("[^\\p{L}\\p{N}_-]");

    /** The lower-case names are stored in each table. */
    enum Kind {
        MIRROR,
        CHANGE_LOG,
        RECORDS;

        String stored() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    static Destination of(TableSchema source, IcebergOptions options) {
        // A source's names become folders, so no slash or dot gets through.
        UnaryOperator<String> clean =
                part -> part.isEmpty() ? "default" : UNSAFE.matcher(part).replaceAll("_");
        TableIdentifier name = TableIdentifier.of(
                Namespace.of(new NameTemplate(options.namespace())
                        .expand(source, clean)
                        .split("\\.", -1)),
                new NameTemplate(options.table()).expand(source, clean));
        boolean mirror = options.commitMode()
                .map(mode -> mode == IcebergOptions.CommitMode.UPSERT)
                .orElse(source.hasKey());
        if (mirror) {
            requireUsableKey(source);
            return new Destination(name, Kind.MIRROR, source);
        }
        return source.isChangeStream()
                ? new Destination(name, Kind.CHANGE_LOG, new ChangeLog(source).schema())
                : new Destination(name, Kind.RECORDS, source);
    }

    private static void requireUsableKey(TableSchema source) {
        if (!source.hasKey()) {
            throw new MillraceException(
                    MillraceException.Code.CONFIGURATION,
                    "Table " + source.id()
                            + " has no key, so commit_mode: upsert cannot mirror it. Give it a primary key, or leave commit_mode out to append its changes.");
        }
        for (int field : source.key()) {
            Column column = source.columns().get(field);
            if (Set.of(DataType.Kind.FLOAT32, DataType.Kind.FLOAT64, DataType.Kind.ARRAY)
                    .contains(column.type().kind())) {
                throw new MillraceException(
                        MillraceException.Code.CONFIGURATION,
                        "Table %s has the key column %s of type %s, which Iceberg does not allow in a key. Carry it as text at the source, or use commit_mode: append."
                                .formatted(source.id(), column.name(), column.type()));
            }
        }
    }

    /** Names the source table in a way that no other shares. */
    String owner() {
        TableId id = layout.id();
        return Stream.of(id.source(), id.database(), id.schema(), id.table())
                .map(part -> part.replace("%", "%25").replace("/", "%2F"))
                .collect(joining("/"));
    }

    MillraceException collidesWith(String otherOwner) {
        return new MillraceException(
                MillraceException.Code.CONFIGURATION,
                "Tables %s and %s would both land in %s. Tell them apart with {database}, {schema}, {table} or {topic} in namespace or table."
                        .formatted(otherOwner, owner(), name));
    }
}
