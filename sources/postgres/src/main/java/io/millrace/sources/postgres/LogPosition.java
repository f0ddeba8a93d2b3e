package io.millrace.sources.postgres;

import io.millrace.api.Position;
import java.io.Serializable;

/**
 * Where reading resumes: at the first transaction that commits at or after {@code lsn}. If one commits exactly there,
 * its first {@code done} changes are skipped; an LSN alone cannot tell them apart.
 */
record LogPosition(long lsn, long done) implements Serializable {
    /** Before there is a slot. */
    static final LogPosition NONE = new LogPosition(0, 0);

    /** Returns a position that sorts before each transaction from {@code lsn} on, and after each earlier one. */
    static Position before(long lsn) {
        return new Position(lsn - 1, 0);
    }
}
