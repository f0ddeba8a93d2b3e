package io.millrace.api;

import java.io.Serializable;

/**
 * Names a table, or a stream of messages.
 *
 * @param source the name of its source in the pipeline file
 * @param database empty where the source has none
 * @param schema empty where the source has none
 */
public record TableId(String source, String database, String schema, String table) implements Serializable {
    /** Returns {@code schema.table}, or the bare name where there is no schema. */
    @Override
    public String toString() {
        return schema.isEmpty() ? table : schema + "." + table;
    }
}
