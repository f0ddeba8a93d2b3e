package io.millrace.schemas;

import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.MillraceException;
import io.millrace.api.Operation;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableSchema;
import java.util.List;
import java.util.stream.Stream;

/** Lays out a change stream as a table that is only appended to: the row, then what happened to it, where and when. */
public final class ChangeLog {
    public static final String OPERATION = "_op";
    public static final String POSITION = "_position";
    public static final String COMMIT_TIME = "_commit_time";
    /** The value of {@link #OPERATION} for a row of a copy. */
    public static final String SNAPSHOT = "snapshot";

    private static final List<Column> COLUMNS = List.of(
            new Column(-1, OPERATION, DataType.STRING),
            new Column(-2, POSITION, DataType.STRING),
            new Column(-3, COMMIT_TIME, DataType.TIMESTAMP_TZ));

    private final TableSchema source;
    private final TableSchema schema;
    private final RowBuilder builder = new RowBuilder();

    public ChangeLog(TableSchema source) {
        for (Column column : source.columns()) {
            if (COLUMNS.stream().anyMatch(own -> own.name().equals(column.name()))) {
                throw new MillraceException(
                        MillraceException.Code.SCHEMA,
                        "Table %s has a column %s, and a change log needs that name. Leave the column out with column_filters."
                                .formatted(source.id(), column.name()));
            }
        }
        this.source = source;
        this.schema = source.withColumns(
                Stream.concat(source.columns().stream(), COLUMNS.stream()).toList(), source.key());
    }

    public TableSchema schema() {
        return schema;
    }

    /** Returns the log's row for a change. For a change of the whole table, it is a truncate with no values. */
    public Row row(Change change) {
        builder.start(schema.columns().size());
        for (int field = 0; field < source.columns().size(); field++) {
            if (change.operation().hasRow()) {
                builder.addFrom(change.row(), field, source.columns().get(field).type());
            } else {
                builder.addNull();
            }
        }
        builder.addString(name(change.operation())).addString(change.position().toString());
        return (change.commitTimeMicros() == Change.UNKNOWN
                        ? builder.addNull()
                        : builder.addLong(change.commitTimeMicros()))
                .build();
    }

    private static String name(Operation operation) {
        return switch (operation) {
            case SNAPSHOT -> SNAPSHOT;
            case INSERT -> "insert";
            case UPDATE -> "update";
            case DELETE -> "delete";
            case TRUNCATE, COPY_START, COPY_RESTART -> "truncate";
            case SCHEMA, TOMBSTONE -> throw new IllegalArgumentException(operation + " is not a row of a change log");
        };
    }
}
