package io.millrace.api;

/**
 * What a change does. The last four concern a whole table and carry no row.
 *
 * <p>A checkpoint lies between a copy's start and its first row, and between its last row and the table's next change.
 */
public enum Operation {
    /** A row of a copy of the table. */
    SNAPSHOT,
    INSERT,
    /** Never changes the key: a source sends that as a delete and an insert. */
    UPDATE,
    DELETE,
    /** Follows a delete, for a compacted log. Only sinks that take tombstones get one, and no transform does. */
    TOMBSTONE,
    /** The table was emptied. Raises its generation. */
    TRUNCATE,
    /** Makes the table's shape known, so that a sink can create or alter it before any row comes. */
    SCHEMA,
    /** A copy of the table follows, and replaces all that came before. Raises its generation. */
    COPY_START,
    /**
     * As {@link #COPY_START}, in place of a copy that was not finished. The rows of that copy are void; they share the
     * major part of this change's position.
     */
    COPY_RESTART;

    public boolean hasRow() {
        return this == SNAPSHOT || this == INSERT || this == UPDATE || this == DELETE || this == TOMBSTONE;
    }

    public boolean startsCopy() {
        return this == COPY_START || this == COPY_RESTART;
    }
}
