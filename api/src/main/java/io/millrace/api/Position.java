package io.millrace.api;

import java.io.Serializable;
import java.util.HexFormat;

/**
 * A place in a source's log. It orders the changes of one key, and is the same when a change is replayed.
 *
 * @param major a transaction or an offset; not negative
 * @param minor the place within it; not negative
 */
public record Position(long major, long minor) implements Comparable<Position>, Serializable {
    public static final Position START = new Position(0, 0);

    private static final HexFormat HEX = HexFormat.of();

    /** Reads what {@link #toString} wrote. */
    public static Position parse(String text) {
        return new Position(HexFormat.fromHexDigitsToLong(text, 0, 16), HexFormat.fromHexDigitsToLong(text, 17, 33));
    }

    @Override
    public int compareTo(Position other) {
        return major != other.major ? Long.compare(major, other.major) : Long.compare(minor, other.minor);
    }

    /** Returns text of a fixed width, which sorts as the positions do. */
    @Override
    public String toString() {
        return HEX.toHexDigits(major) + "-" + HEX.toHexDigits(minor);
    }
}
