package io.millrace.sources.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** One row in PostgreSQL's text form, as slices of the bytes that it came in. It is filled again for each row. */
final class Tuple {
    private static final int NULL = -1;
    private static final int UNCHANGED = -2;

    final byte[][] bytes;
    final int[] from;
    final int[] to;

    Tuple(int size) {
        bytes = new byte[size][];
        from = new int[size];
        to = new int[size];
    }

    boolean hasValue(int field) {
        return from[field] >= 0;
    }

    /** Whether the log left out a large value that the update did not touch. */
    boolean isUnchanged(int field) {
        return from[field] == UNCHANGED;
    }

    String text(int field) {
        return hasValue(field) ? new String(bytes[field], from[field], to[field] - from[field], UTF_8) : "null";
    }

    void set(int field, byte[] source, int start, int end) {
        bytes[field] = source;
        from[field] = start;
        to[field] = end;
    }

    void setText(int field, @Nullable String text) {
        if (text == null) {
            setNull(field);
        } else {
            byte[] encoded = text.getBytes(UTF_8);
            set(field, encoded, 0, encoded.length);
        }
    }

    private void setNull(int field) {
        from[field] = NULL;
    }

    /** Reads pgoutput's TupleData. */
    void readMessage(ByteBuffer message) {
        int size = message.getShort();
        if (size != from.length) {
            throw new IllegalStateException("a row has " + size + " columns, and its relation " + from.length);
        }
        for (int field = 0; field < size; field++) {
            byte kind = message.get();
            switch (kind) {
                case 'n' -> from[field] = NULL;
                case 'u' -> from[field] = UNCHANGED;
                case 't' -> {
                    int length = message.getInt();
                    int start = message.arrayOffset() + message.position();
                    set(field, message.array(), start, start + length);
                    message.position(message.position() + length);
                }
                default -> throw new IllegalStateException("unknown kind of column: " + kind);
            }
        }
    }

    /** Reads a line of COPY's text format that holds {@code ctid} and then the given fields, and returns the row's place. */
    long readCopyLine(byte[] line, int[] fields) {
        int at = 1;
        long page = 0;
        while (line[at] != ',') {
            page = page * 10 + (line[at++] - '0');
        }
        int row = 0;
        while (line[++at] != ')') {
            row = row * 10 + (line[at] - '0');
        }
        at += 2;
        for (int field : fields) {
            if (line[at] == '\\' && line[at + 1] == 'N') {
                setNull(field);
                at += 3;
                continue;
            }
            int start = at;
            byte next = line[at];
            while (next != '\t' && next != '\n' && next != '\\') {
                next = line[++at];
            }
            // Escapes are undone in place: the text only gets shorter.
            int end = at;
            while (next != '\t' && next != '\n') {
                line[end++] = next == '\\' ? unescape(line[++at]) : next;
                next = line[++at];
            }
            set(field, line, start, end);
            at++;
        }
        return page << TableCopy.PageRange.ROW_BITS | row;
    }

    private static byte unescape(byte letter) {
        return switch (letter) {
            case 'b' -> '\b';
            case 'f' -> '\f';
            case 'n' -> '\n';
            case 'r' -> '\r';
            case 't' -> '\t';
            case 'v' -> 0x0b;
            default -> letter;
        };
    }
}
