package io.millrace.sources.datagen;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.Operation;
import io.millrace.api.Position;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.BiConsumer;

/**
 * Computes event number n from the seed and n alone, so a count is all the state that resuming needs.
 *
 * <p>In {@code cdc_mode} each ten events insert six rows, update three and delete one. The updates and the delete hit
 * the rows of an earlier ten, so that they cross checkpoints. An old row's {@code _timestamp} is not known, and is null.
 */
final class Generator {
    private static final int BLOCK = 10;
    private static final int INSERTS = 6;
    private static final long MIXER = 0x9E3779B97F4A7C15L;

    private final DatagenOptions options;
    private final List<Fields.Field> fields;
    private final TableSchema schema;
    private final RowBuilder builder = new RowBuilder();

    Generator(DatagenOptions options, String source) {
        this.options = options;
        this.fields = new ArrayList<>(Fields.of(options.pattern()));
        options.customFields().forEach((name, value) -> fields.add(constant(name, value)));
        List<Column> columns = new ArrayList<>();
        BiConsumer<String, DataType> add =
                (name, type) -> columns.add(new Column(name.hashCode() & Integer.MAX_VALUE, name, type));
        add.accept("id", DataType.INT64);
        fields.forEach(field -> add.accept(field.name(), field.type()));
        if (options.includeSequence()) {
            add.accept(DatagenOptions.SEQUENCE, DataType.INT64);
        }
        if (options.includeTimestamp()) {
            add.accept(DatagenOptions.TIMESTAMP, DataType.TIMESTAMP_TZ);
        }
        TableId id = new TableId(source, "", options.namespace().orElse(""), options.streamName());
        this.schema = options.cdcMode()
                ? TableSchema.ofChanges(id, columns, List.of(0), Position.START)
                : TableSchema.ofRecords(id, columns, Position.START);
    }

    TableSchema schema() {
        return schema;
    }

    Change event(long seed, long number) {
        long now = System.currentTimeMillis() * 1000;
        long block = number / BLOCK;
        int step = (int) (number % BLOCK);
        if (!options.cdcMode() || step < INSERTS) {
            long id = options.cdcMode() ? block * INSERTS + step : number;
            return start(Operation.INSERT, number, now)
                    .after(row(seed, id, number, now))
                    .build();
        }
        // Blocks 2n and 2n + 1 both update the first three rows of block n, and each deletes one of its last two.
        long target = block / 2;
        boolean second = block % 2 == 1;
        boolean delete = step == BLOCK - 1;
        int slot = delete ? (second ? INSERTS - 1 : INSERTS - 2) : step - INSERTS;
        long id = target * INSERTS + slot;
        long lastWritten = second && !delete ? number - BLOCK : target * BLOCK + slot;
        Change.Builder change = start(delete ? Operation.DELETE : Operation.UPDATE, number, now)
                .before(row(seed, id, lastWritten, Change.UNKNOWN), false);
        return (delete ? change : change.after(row(seed, id, number, now))).build();
    }

    private Change.Builder start(Operation operation, long number, long now) {
        return Change.builder(operation, schema, new Position(number, 0)).commitTimeMicros(now);
    }

    private Row row(long seed, long id, long number, long time) {
        SplittableRandom random = new SplittableRandom(mix(seed, number));
        builder.start(schema.columns().size()).addLong(id);
        for (Fields.Field field : fields) {
            field.value().add(builder, id, random);
        }
        if (options.includeSequence()) {
            builder.addLong(number);
        }
        if (options.includeTimestamp()) {
            if (time == Change.UNKNOWN) {
                builder.addNull();
            } else {
                builder.addLong(time);
            }
        }
        return builder.build();
    }

    private static long mix(long seed, long number) {
        return new SplittableRandom(seed).nextLong() ^ new SplittableRandom(number * MIXER).nextLong();
    }

    private static Fields.Field constant(String name, Object value) {
        if (value instanceof String text) {
            return new Fields.Field(name, DataType.STRING, (row, id, random) -> row.addString(text));
        }
        if (value instanceof Boolean flag) {
            return new Fields.Field(name, DataType.BOOLEAN, (row, id, random) -> row.addBoolean(flag));
        }
        if (value instanceof Long number) {
            return new Fields.Field(name, DataType.INT64, (row, id, random) -> row.addLong(number));
        }
        String json = new ObjectMapper().valueToTree(value).toString();
        return new Fields.Field(name, DataType.JSON, (row, id, random) -> row.addString(json));
    }
}
