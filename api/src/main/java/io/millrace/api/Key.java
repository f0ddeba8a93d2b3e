package io.millrace.api;

import static java.util.stream.Collectors.joining;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The key of a row. Only keys of the same types may be compared. */
public final class Key {
    private static final long MULTIPLIER = 0x9E3779B97F4A7C15L;

    private final TableSchema schema;
    private final Row row;
    private final int hash;

    public Key(TableSchema schema, Row row) {
        this.schema = schema;
        this.row = row;
        long mixed = 0;
        for (int i = 0; i < schema.keyFields.length; i++) {
            mixed = (mixed + valueHash(row, schema.keyFields[i], schema.keyTypes[i])) * MULTIPLIER;
            mixed ^= mixed >>> 29;
        }
        this.hash = Long.hashCode(mixed * MULTIPLIER);
    }

    private static long valueHash(Row row, int field, DataType type) {
        if (row.isNull(field)) {
            return 0;
        }
        if (type.isFixedWidth()) {
            return row.getLong(field);
        }
        if (type.kind() == DataType.Kind.DECIMAL) {
            return row.getDecimal(field, type).unscaledValue().longValue();
        }
        long value = 1;
        for (int i = row.offset(field), end = i + row.length(field); i < end; i++) {
            value = value * 131 + row.bytes[i];
        }
        return value;
    }

    /** Returns the row that holds this key, among its other fields. */
    public Row row() {
        return row;
    }

    /** Returns a row that holds this key, and null in its other fields. */
    public Row toRow() {
        RowBuilder builder = new RowBuilder().start(row.size());
        for (int field = 0; field < row.size(); field++) {
            if (schema.key().contains(field)) {
                builder.addFrom(row, field, schema.columns().get(field).type());
            } else {
                builder.addNull();
            }
        }
        return builder.build();
    }

    @Override
    public boolean equals(@Nullable Object other) {
        if (!(other instanceof Key that) || hash != that.hash) {
            return false;
        }
        for (int i = 0; i < schema.keyFields.length; i++) {
            if (!sameValue(schema.keyFields[i], that.row, that.schema.keyFields[i], schema.keyTypes[i])) {
                return false;
            }
        }
        return true;
    }

    private boolean sameValue(int field, Row other, int otherField, DataType type) {
        if (row.isNull(field) || other.isNull(otherField)) {
            return row.isNull(field) == other.isNull(otherField);
        }
        if (type.isFixedWidth()) {
            return row.getLong(field) == other.getLong(otherField);
        }
        int from = row.offset(field);
        int otherFrom = other.offset(otherField);
        return Arrays.equals(
                row.bytes,
                from,
                from + row.length(field),
                other.bytes,
                otherFrom,
                otherFrom + other.length(otherField));
    }

    /** Is the same in every process, and after a key column is widened, so that a key stays with its writer. */
    @Override
    public int hashCode() {
        return hash;
    }

    @Override
    public String toString() {
        if (!schema.hasKey()) {
            return "none";
        }
        return schema.key().stream()
                .map(field -> schema.columns().get(field).name() + "="
                        + ValueText.of(row, field, schema.columns().get(field).type()))
                .collect(joining(", "));
    }
}
