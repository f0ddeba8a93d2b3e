package io.millrace.sources.postgres;

import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.MillraceException;
import io.millrace.api.Operation;
import io.millrace.api.Position;
import io.millrace.api.RejectedValue;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;

/** Turns the tuples of one shape of a table into rows. The copy and the log both go through it. */
final class TableLayout {
    private final TrackedTable table;
    private final TableSchema schema;
    private final int[] captured;
    private final int[] key;
    private final boolean[] inKey;
    private final ValueDecoder[] decoders;
    private final RowBuilder builder = new RowBuilder();

    TableLayout(TrackedTable table, PostgresOptions options, String source) {
        this.table = table;
        List<Shape.Field> fields = table.shape().fields();
        PostgresOptions.ColumnFilter filter = options.filterOf(table.name());
        List<String> asText = options.textColumnsOf(table.name());
        captured = IntStream.range(0, fields.size())
                .filter(index -> filter.keeps(fields.get(index)::isKnownAs))
                .toArray();
        decoders = new ValueDecoder[captured.length];
        inKey = new boolean[captured.length];
        List<Column> columns = new ArrayList<>();
        for (int index = 0; index < captured.length; index++) {
            Shape.Field field = fields.get(captured[index]);
            decoders[index] =
                    ValueDecoder.of(asText.stream().anyMatch(field::isKnownAs) ? ValueType.TEXT : field.type());
            inKey[index] = table.shape().key().contains(field.number());
            columns.add(new Column(field.number(), field.name(), decoders[index].type(), field.aliases()));
        }
        List<Integer> numbers = columns.stream().map(Column::id).toList();
        if (!numbers.containsAll(table.shape().key())) {
            throw new MillraceException(
                    MillraceException.Code.CONFIGURATION,
                    "column_filters leaves out a column of the key of " + table.name() + ". Keep that column.");
        }
        List<Integer> keyColumns =
                table.shape().key().stream().map(numbers::indexOf).toList();
        key = keyColumns.stream().mapToInt(index -> captured[index]).toArray();
        schema = TableSchema.ofChanges(
                id(table.name(), options, source),
                columns,
                keyColumns,
                table.shape().since());
    }

    static TableId id(TableName name, PostgresOptions options, String source) {
        return new TableId(source, options.database(), name.schema(), name.name());
    }

    TrackedTable table() {
        return table;
    }

    TableSchema schema() {
        return schema;
    }

    /** Returns the tuple's fields that become columns. */
    int[] captured() {
        return captured;
    }

    /** Returns the tuple's fields that are the key. */
    int[] key() {
        return key;
    }

    Shape.Field field(int index) {
        return table.shape().fields().get(index);
    }

    List<Shape.Field> capturedFields() {
        return Arrays.stream(captured).mapToObj(this::field).toList();
    }

    Tuple newTuple() {
        return new Tuple(table.shape().fields().size());
    }

    Change.Builder change(Operation operation, Position position) {
        return Change.builder(operation, schema, position).generation(table.generation());
    }

    /** Finishes a change with its new row. */
    Change withNewRow(Change.Builder change, Tuple tuple) {
        return change.after(decode(tuple, false, change::undecodable)).build();
    }

    /** Adds the old row. If that cannot be decoded, its key will do: the row was rejected in its time, and its correction or delete must arrive. */
    Change.Builder withOldRow(Change.Builder change, Tuple tuple, boolean keyOnly) {
        if (keyOnly || key.length == 0) {
            return change.before(decode(tuple, keyOnly, change::undecodable), keyOnly);
        }
        List<RejectedValue> faults = new ArrayList<>();
        Row whole = decode(tuple, false, (fault, text) -> faults.add(fault));
        return faults.isEmpty() ? change.before(whole, false) : withOldRow(change, tuple, true);
    }

    private Row decode(Tuple tuple, boolean keyOnly, BiConsumer<RejectedValue, String> undecodable) {
        builder.start(captured.length);
        for (int index = 0; index < captured.length; index++) {
            int field = captured[index];
            if (!tuple.hasValue(field) || (keyOnly && !inKey[index])) {
                builder.addNull();
                continue;
            }
            try {
                decoders[index].decode(tuple.bytes[field], tuple.from[field], tuple.to[field], builder);
            } catch (RejectedValue e) {
                builder.addNull();
                undecodable.accept(
                        new RejectedValue(
                                field(field).name(),
                                e.reason() + ". Name the column under text_columns to carry it as text"),
                        tuple.text(field));
            }
        }
        return builder.build();
    }
}
