package io.millrace.api;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.Objects;

/** Builds rows one after another in one buffer: {@link #start}, one {@code add} for each field, {@link #build}. */
public final class RowBuilder {
    private static final int INITIAL_CAPACITY = 512;
    private static final int MAX_KEPT_CAPACITY = 1 << 20;

    private byte[] buffer = new byte[INITIAL_CAPACITY];
    private int size;
    private int field;
    private int slots;
    private int end;

    public RowBuilder start(int fieldCount) {
        size = fieldCount;
        field = 0;
        slots = Row.slotsOffset(fieldCount);
        end = 0;
        reserve(slots + fieldCount * Long.BYTES);
        Row.INT.set(buffer, 0, fieldCount);
        Arrays.fill(buffer, Integer.BYTES, slots, (byte) 0);
        return this;
    }

    public RowBuilder addNull() {
        buffer[Integer.BYTES + (field >>> 3)] |= (byte) (1 << (field & 7));
        return addLong(0);
    }

    public RowBuilder addBoolean(boolean value) {
        return addLong(value ? 1 : 0);
    }

    public RowBuilder addLong(long value) {
        Row.LONG.set(buffer, slots + Objects.checkIndex(field++, size) * Long.BYTES, value);
        return this;
    }

    public RowBuilder addDouble(double value) {
        return addLong(Double.doubleToLongBits(value));
    }

    /**
     * Adds a decimal without rounding.
     *
     * @throws ArithmeticException if the type cannot hold the value exactly
     */
    public RowBuilder addDecimal(BigDecimal value, DataType type) {
        BigDecimal scaled = value.setScale(type.scale());
        if (scaled.precision() > type.precision()) {
            throw new ArithmeticException("the value has more digits than " + type);
        }
        BigInteger unscaled = scaled.unscaledValue();
        return type.isFixedWidth() ? addLong(unscaled.longValueExact()) : addBytes(unscaled.toByteArray());
    }

    public RowBuilder addString(String value) {
        return addBytes(value.getBytes(UTF_8));
    }

    public RowBuilder addBytes(byte[] value) {
        return addBytes(value, 0, value.length);
    }

    /** Adds a value of variable width. Text must be UTF-8. */
    public RowBuilder addBytes(byte[] value, int offset, int length) {
        int at = reserve(length);
        System.arraycopy(value, offset, buffer, at, length);
        return addLong((long) at << 32 | length);
    }

    public RowBuilder addArray(Row elements) {
        return addBytes(elements.bytes);
    }

    /** Copies a field of another row. */
    public RowBuilder addFrom(Row row, int index, DataType type) {
        if (row.isNull(index)) {
            return addNull();
        }
        return type.isFixedWidth()
                ? addLong(row.getLong(index))
                : addBytes(row.bytes, row.offset(index), row.length(index));
    }

    public Row build() {
        if (field != size) {
            throw new IllegalStateException(field + " of " + size + " fields were added");
        }
        Row row = new Row(Arrays.copyOf(buffer, end));
        if (buffer.length > MAX_KEPT_CAPACITY) {
            buffer = new byte[INITIAL_CAPACITY];
        }
        return row;
    }

    private int reserve(int length) {
        int at = end;
        end = Math.addExact(end, length);
        if (end > buffer.length) {
            buffer = Arrays.copyOf(buffer, Math.max(end, buffer.length * 2));
        }
        return at;
    }
}
