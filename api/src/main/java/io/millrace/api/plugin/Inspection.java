package io.millrace.api.plugin;

import io.millrace.api.TableSchema;
import java.util.List;
import java.util.OptionalLong;

/** What a source found in its system. */
public record Inspection(List<SourceTable> tables, List<Finding> findings) {
    public Inspection {
        tables = List.copyOf(tables);
        findings = List.copyOf(findings);
    }

    /** A table that the source would read. */
    public record SourceTable(TableSchema schema, OptionalLong estimatedRows) {}
}
