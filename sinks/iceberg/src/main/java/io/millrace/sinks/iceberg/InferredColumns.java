package io.millrace.sinks.iceberg;

import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableSchema;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * Gives the rows of a table with inferred columns one shape, which only widens. Each sender infers its own, and a change
 * of shape costs the writer a file.
 */
final class InferredColumns {
    private record Mapping(TableSchema wide, int[] sources) {}

    private final Map<List<Object>, Map<String, Column>> known = new HashMap<>();
    private final Map<TableSchema, Mapping> mappings = new HashMap<>();
    private final RowBuilder builder = new RowBuilder();

    Change widen(Change change) {
        if (!change.schema().has(TableSchema.Trait.INFERRED_COLUMNS)) {
            return change;
        }
        Mapping mapping = mappings.get(change.schema());
        if (mapping == null) {
            mapping = plan(change.schema());
            mappings.put(change.schema(), mapping);
        }
        List<Column> columns = mapping.wide().columns();
        int[] sources = mapping.sources();
        return change.map(mapping.wide(), row -> {
            builder.start(sources.length);
            for (int index = 0; index < sources.length; index++) {
                if (sources[index] < 0) {
                    builder.addNull();
                } else {
                    builder.addFrom(row, sources[index], columns.get(index).type());
                }
            }
            return builder.build();
        });
    }

    private Mapping plan(TableSchema schema) {
        Map<String, Column> inferred =
                known.computeIfAbsent(List.of(schema.id(), schema.topic()), unused -> new LinkedHashMap<>());
        List<Column> fixed = new ArrayList<>();
        for (Column column : schema.columns()) {
            if (column.id() != Column.INFERRED) {
                fixed.add(column);
                continue;
            }
            // Text and JSON are both strings here.
            Column stored = new Column(
                    Column.INFERRED,
                    column.name(),
                    column.type().kind() == DataType.Kind.JSON ? DataType.STRING : column.type());
            if (!stored.equals(inferred.put(column.name(), stored))) {
                mappings.clear();
            }
        }
        List<Column> columns =
                Stream.concat(fixed.stream(), inferred.values().stream()).toList();
        List<String> names = schema.columns().stream().map(Column::name).toList();
        return new Mapping(
                schema.withColumns(
                        columns,
                        schema.key().stream()
                                .map(schema.columns()::get)
                                .map(fixed::indexOf)
                                .toList()),
                columns.stream()
                        .mapToInt(column -> names.indexOf(column.name()))
                        .toArray());
    }
}
