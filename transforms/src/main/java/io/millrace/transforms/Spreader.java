package io.millrace.transforms;

import com.fasterxml.jackson.databind.JsonNode;
import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.Key;
import io.millrace.api.RejectedValue;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Transform;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Spreads parts of JSON columns into columns of their own. Those are inferred from the rows, and the schema widens as
 * they appear. Text becomes a string column, and all else a JSON column, so no later value can fail to fit.
 */
final class Spreader implements Transform.Step {
    private static final int MAX_COLUMNS = 1000;

    /**
     * A part that becomes a column.
     *
     * @param path its place in the JSON column
     */
    record Part(String name, List<String> path, JsonNode value) {}

    /** Takes parts out of a JSON column's value. */
    @FunctionalInterface
    interface Splitter {
        /** Returns what stays in the column, or a missing node. */
        JsonNode split(Column column, JsonNode value, List<Part> parts);
    }

    private final TableSchema input;
    private final Set<Integer> spread;
    private final Splitter splitter;
    private final Map<String, Column> inferred = new LinkedHashMap<>();
    private final RowBuilder builder = new RowBuilder();
    private TableSchema schema;

    private Spreader(TableSchema input, Set<Integer> spread, Splitter splitter) {
        this.input = input;
        this.spread = spread;
        this.splitter = splitter;
        this.schema = input.with(TableSchema.Trait.INFERRED_COLUMNS);
    }

    static Transform.Plan plan(TableSchema input, Set<Integer> columns, Splitter splitter) {
        if (columns.isEmpty()) {
            return Transform.Plan.unchanged(input);
        }
        Spreader spreader = new Spreader(input, columns, splitter);
        return Transform.Plan.of(List.of(spreader.schema), spreader);
    }

    private record Split(Row row, Map<Integer, JsonNode> rest, Map<String, JsonNode> values, List<Column> columns) {}

    @Override
    public void apply(Change change, Transform.Output output) {
        Optional<Split> after = change.after().map(this::split);
        Optional<Split> before;
        boolean keyOnly = change.isKeyOnlyBefore();
        try {
            before = change.before().map(this::split);
        } catch (RejectedValue e) {
            // As in a projection, an old row that was rejected in its time is replaced by its key.
            if (!input.hasKey()) {
                throw e;
            }
            before = change.before().map(old -> split(new Key(input, old).toRow()));
            keyOnly = true;
        }
        Stream.concat(before.stream(), after.stream()).forEach(split -> widen(split.columns()));
        Change.Builder result = change.derive(change.operation(), schema);
        if (before.isPresent()) {
            result.before(build(before.get()), keyOnly);
        }
        after.ifPresent(split -> result.after(build(split)));
        output.emit(result.build());
    }

    private Split split(Row row) {
        Split split = new Split(row, new HashMap<>(), new HashMap<>(), new ArrayList<>());
        for (int index : spread) {
            Column column = input.columns().get(index);
            List<Part> parts = new ArrayList<>();
            try {
                if (!row.isNull(index)) {
                    split.rest().put(index, splitter.split(column, Json.parse(row.getString(index)), parts));
                }
            } catch (RejectedValue e) {
                throw e.in(column.name());
            }
            for (Part part : parts) {
                if (split.values().put(part.name(), part.value()) != null
                        || input.columns().stream()
                                .anyMatch(other -> other.name().equals(part.name()))) {
                    throw new RejectedValue(column.name(), "one of its fields would get the name of another column");
                }
                if (!part.value().isNull()) {
                    split.columns()
                            .add(new Column(
                                    Column.INFERRED,
                                    part.name(),
                                    part.value().isTextual() ? DataType.STRING : DataType.JSON,
                                    Field.aliasesOfPart(column, part.path())));
                }
            }
        }
        return split;
    }

    private void widen(List<Column> columns) {
        List<Column> changed = columns.stream()
                .filter(column -> !column.equals(inferred.get(column.name())))
                .toList();
        if (changed.isEmpty()) {
            return;
        }
        if (inferred.size()
                        + changed.stream()
                                .filter(column -> !inferred.containsKey(column.name()))
                                .count()
                > MAX_COLUMNS) {
            throw new RejectedValue(
                    input.columns().get(spread.iterator().next()).name(),
                    "it would make more than " + MAX_COLUMNS + " columns");
        }
        changed.forEach(column -> inferred.put(column.name(), column));
        schema = schema.withColumns(
                Stream.concat(input.columns().stream(), inferred.values().stream())
                        .toList(),
                input.key());
    }

    private Row build(Split split) {
        builder.start(schema.columns().size());
        for (int index = 0; index < input.columns().size(); index++) {
            JsonNode rest = split.rest().get(index);
            if (rest == null) {
                builder.addFrom(split.row(), index, input.columns().get(index).type());
            } else {
                Value.add(rest.isMissingNode() ? null : new Value(DataType.JSON, rest.toString()), builder);
            }
        }
        for (Column column : inferred.values()) {
            Value value = Value.of(split.values().get(column.name()));
            Value.add(value == null ? null : value.as(column.type()), builder);
        }
        return builder.build();
    }
}
