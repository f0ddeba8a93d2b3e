package io.millrace.api;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.DataInput;
import java.io.DataOutput;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.ByteOrder;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * An immutable row, or the elements of an array, in one byte array. A row does not know its types: its
 * {@link TableSchema} does, and {@link DataType.Kind} says which getter reads which. Getters assume that the field is
 * not null.
 *
 * <p>The layout is the field count, a null bit for each field, an eight-byte slot for each field, and then the values
 * of variable width, whose slots hold offset and length.
 */
public final class Row {
    static final VarHandle INT = MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);
    static final VarHandle LONG = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    /** Receives bytes without a copy, and neither keeps nor changes them. */
    @FunctionalInterface
    public interface BytesReader<E extends Exception> {
        void read(byte[] bytes, int offset, int length) throws E;
    }

    final byte[] bytes;
    private final int slots;

    Row(byte[] bytes) {
        this.bytes = bytes;
        this.slots = slotsOffset(size());
    }

    static int slotsOffset(int size) {
        return Integer.BYTES + ((size + 7) >>> 3);
    }

    /** Reads what {@link #writeTo} wrote. */
    public static Row readFrom(DataInput input) throws IOException {
        byte[] bytes = new byte[input.readInt()];
        input.readFully(bytes);
        return new Row(bytes);
    }

    /** Writes this row for another process of the same release. It is not a format for storage. */
    public void writeTo(DataOutput output) throws IOException {
        output.writeInt(bytes.length);
        output.write(bytes);
    }

    public int size() {
        return (int) INT.get(bytes, 0);
    }

    public int sizeInBytes() {
        return bytes.length;
    }

    public boolean isNull(int field) {
        return (bytes[Integer.BYTES + (field >>> 3)] & (1 << (field & 7))) != 0;
    }

    public boolean getBoolean(int field) {
        return getLong(field) != 0;
    }

    public long getLong(int field) {
        return (long) LONG.get(bytes, slots + field * Long.BYTES);
    }

    public double getDouble(int field) {
        return Double.longBitsToDouble(getLong(field));
    }

    public BigDecimal getDecimal(int field, DataType type) {
        return type.isFixedWidth()
                ? BigDecimal.valueOf(getLong(field), type.scale())
                : new BigDecimal(new BigInteger(bytes, offset(field), length(field)), type.scale());
    }

    public String getString(int field) {
        return new String(bytes, offset(field), length(field), UTF_8);
    }

    public byte[] getBytes(int field) {
        return Arrays.copyOfRange(bytes, offset(field), offset(field) + length(field));
    }

    /** Passes on the bytes of a field of variable width. Text is UTF-8. */
    public <E extends Exception> void readBytes(int field, BytesReader<E> reader) throws E {
        reader.read(bytes, offset(field), length(field));
    }

    public Row getArray(int field) {
        return new Row(getBytes(field));
    }

    int offset(int field) {
        return (int) (getLong(field) >>> 32);
    }

    int length(int field) {
        return (int) getLong(field);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Row that && Arrays.equals(bytes, that.bytes);
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(bytes);
    }

    /** Shows no value, so that a row in a log or an error gives nothing away. */
    @Override
    public String toString() {
        return "Row of " + size() + " fields";
    }
}
