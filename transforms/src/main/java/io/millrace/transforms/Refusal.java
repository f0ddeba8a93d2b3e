package io.millrace.transforms;

import io.millrace.api.MillraceException;
import io.millrace.api.TableSchema;

/** The error of a transform that does not fit a table. The chain adds the transform's name. */
public final class Refusal {
    private Refusal() {}

    public static MillraceException of(TableSchema schema, String reason) {
        return new MillraceException(
                MillraceException.Code.CONFIGURATION, "cannot apply to table " + schema.id() + ": " + reason + ".");
    }

    static MillraceException needsOldRows(TableSchema schema) {
        return of(
                schema,
                "it needs the old row of each update and delete. For PostgreSQL, run: ALTER TABLE " + schema.id()
                        + " REPLICA IDENTITY FULL");
    }
}
