package io.millrace.jobs.plan;

import static java.util.stream.Collectors.joining;

import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.MillraceException;
import io.millrace.api.Operation;
import io.millrace.api.Position;
import io.millrace.api.RejectedValue;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableSchema;
import io.millrace.jobs.config.CaseFile;
import io.millrace.jobs.config.Yaml;
import io.millrace.operators.Routes;
import io.millrace.transforms.Json;
import io.millrace.transforms.Value;
import io.millrace.transforms.ValueParser;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Runs one test case, and says how its outcome differs from what it expects. */
public final class CaseRunner {
    private static final String ANY = "<any>";
    private static final long COMMIT_MICROS = 1_767_225_600_000_000L;
    private static final List<Operation> ROW_OPERATIONS =
            List.of(Operation.SNAPSHOT, Operation.INSERT, Operation.UPDATE, Operation.DELETE);

    /** What one result must be. */
    private record Expected(
            Operation operation,
            Optional<Yaml> row,
            Optional<Yaml> before,
            Optional<String> topic,
            Optional<Map<String, String>> headers,
            Optional<String> rejected) {}

    private final CaseFile.Case test;
    private final TableSchema table;
    private final DryRun run;
    private final List<String> faults = new ArrayList<>();
    private long position;

    private CaseRunner(CaseFile.Case test, Routes routes) {
        this.test = test;
        this.table = test.table().schema(routes.source());
        this.run = new DryRun(routes);
    }

    /** Returns the differences; none if the case passes. */
    public static List<String> run(CaseFile.Case test, Routes routes) {
        CaseRunner runner = new CaseRunner(test, routes);
        try {
            routes.secrecyOf(runner.table);
            runner.runEvents();
            test.each().forEach(runner::runEach);
            test.error()
                    .ifPresent(text -> runner.faults.add("expected the error \"" + text + "\", and there was none"));
        } catch (MillraceException e) {
            if (test.error().filter(String.valueOf(e.getMessage())::contains).isEmpty()) {
                runner.faults.add(String.valueOf(e.getMessage()));
            }
        }
        return runner.faults;
    }

    private void runEvents() {
        List<DryRun.Result> results = new ArrayList<>();
        test.input()
                .forEach(event -> results.addAll(run.route(change(
                        event.operation(),
                        event.row(),
                        event.before(),
                        event.headers().orElse(Map.of()),
                        true))));
        compare(
                "",
                results,
                test.expect().stream()
                        .map(event -> new Expected(
                                event.operation(),
                                event.row(),
                                event.before(),
                                event.topic(),
                                event.headers(),
                                event.rejected()))
                        .toList());
    }

    private void runEach(CaseFile.EachRow each) {
        for (Operation operation : ROW_OPERATIONS) {
            boolean update = operation == Operation.UPDATE;
            List<DryRun.Result> results = run.route(change(
                    operation,
                    Optional.of(each.row()),
                    Optional.of(each.row()).filter(row -> update),
                    Map.of(),
                    false));
            // A rejected row may well be deleted by its key.
            if (each.rejected().isEmpty() || operation != Operation.DELETE) {
                Expected expected = new Expected(
                        operation,
                        each.gives(),
                        each.gives().filter(row -> update),
                        each.topic(),
                        Optional.empty(),
                        each.rejected());
                compare(
                        "line " + each.row().place().line() + " as " + name(operation) + ": ",
                        results,
                        each.gives().isEmpty() && each.rejected().isEmpty() ? List.of() : List.of(expected));
            }
        }
    }

    private Change change(
            Operation operation,
            Optional<Yaml> row,
            Optional<Yaml> before,
            Map<String, String> headers,
            boolean mayBeKeyOnly) {
        position++;
        Change.Builder change = Change.builder(operation, table, new Position(position, 0))
                .commitTimeMicros(COMMIT_MICROS)
                .transactionId(1)
                .headers(headers);
        before.ifPresent(old -> change.before(row(old), false));
        row.ifPresent(given -> {
            if (operation == Operation.DELETE) {
                change.before(
                        row(given),
                        mayBeKeyOnly
                                && entries(given).keySet().equals(Set.copyOf(table.keyNames()))
                                && table.key().size() < table.columns().size());
            } else {
                change.after(row(given));
            }
        });
        return change.build();
    }

    private Row row(Yaml given) {
        Map<String, Yaml> entries = new HashMap<>(entries(given));
        RowBuilder row = new RowBuilder().start(table.columns().size());
        table.columns().forEach(column -> Value.add(value(entries.remove(column.name()), column), row));
        if (!entries.isEmpty()) {
            throw invalid(given, "the table has no column " + String.join(" or ", entries.keySet()));
        }
        return row.build();
    }

    private static Map<String, Yaml> entries(Yaml row) {
        if (row instanceof Yaml.Mapping mapping) {
            return mapping.entries();
        }
        throw invalid(row, "a row must be a map of columns and values");
    }

    private static @Nullable Value value(@Nullable Yaml yaml, Column column) {
        if (yaml == null || yaml instanceof Yaml.Empty) {
            return null;
        }
        try {
            return yaml instanceof Yaml.Scalar scalar && column.type().kind() != DataType.Kind.JSON
                    ? ValueParser.fromText(scalar.text(), column.type())
                    : ValueParser.fromJson(yaml.toJson(), column.type());
        } catch (RejectedValue e) {
            throw invalid(yaml, column.name() + ": " + e.reason());
        }
    }

    private static MillraceException invalid(Yaml place, String message) {
        return new MillraceException(
                MillraceException.Code.CONFIGURATION, "line " + place.place().line() + ": " + message);
    }

    private void compare(String prefix, List<DryRun.Result> results, List<Expected> expected) {
        for (int index = 0; index < Math.max(results.size(), expected.size()); index++) {
            String where = prefix + "result " + (index + 1) + ": ";
            if (index >= results.size()) {
                faults.add(where + "expected "
                        + expected.get(index)
                                .rejected()
                                .map(text -> "a rejection")
                                .orElse(name(expected.get(index).operation()))
                        + ", and got nothing");
                continue;
            }
            DryRun.Result result = results.get(index);
            (index >= expected.size() ? Optional.of("expected nothing more") : difference(result, expected.get(index)))
                    .ifPresent(text -> faults.add(where + text + ", and got " + describe(result)));
        }
    }

    private Optional<String> difference(DryRun.Result result, Expected expected) {
        if (expected.rejected().isPresent()) {
            return result.rejection().isPresent()
                            && describe(result).contains(expected.rejected().get())
                    ? Optional.empty()
                    : Optional.of(
                            "expected a rejection with \"" + expected.rejected().get() + "\"");
        }
        Change change = result.change()
                .filter(found -> found.operation() == expected.operation())
                .orElse(null);
        if (change == null) {
            return Optional.of("expected " + name(expected.operation()));
        }
        TableSchema schema = change.schema();
        return expected.topic()
                .filter(topic -> !topic.equals(schema.topic()))
                .map(topic -> "expected topic " + topic)
                .or(() -> expected.headers()
                        .filter(headers -> !headers.equals(change.headers()))
                        .map(headers -> "expected the headers " + headers))
                .or(() -> expected.row().flatMap(row -> difference(schema, change.row(), row)))
                .or(() -> expected.before()
                        .flatMap(row -> change.before().isEmpty()
                                ? Optional.of("expected an old row")
                                : difference(schema, change.before().get(), row).map(text -> text + " in the old row")))
                .or(() -> test.types().entrySet().stream()
                        .filter(type -> schema.columns().stream()
                                .noneMatch(column -> column.name().equals(type.getKey())
                                        && column.type().toString().equals(type.getValue())))
                        .findFirst()
                        .map(type -> "expected " + type.getKey() + " to be " + type.getValue() + " in " + schema));
    }

    /** A column that the case leaves out must be null, so that nothing comes out unnoticed. */
    private static Optional<String> difference(TableSchema schema, Row row, Yaml expected) {
        Map<String, Yaml> entries = new HashMap<>(entries(expected));
        for (int index = 0; index < schema.columns().size(); index++) {
            Column column = schema.columns().get(index);
            Yaml wanted = entries.remove(column.name());
            Value found = Value.read(row, index, column.type());
            boolean same =
                    (wanted instanceof Yaml.Scalar scalar && scalar.text().equals(ANY))
                            ? found != null
                            : Json.parse(Value.jsonOf(value(wanted, column))).equals(Json.parse(Value.jsonOf(found)));
            if (!same) {
                return Optional.of("expected " + column.name() + " to be "
                        + (wanted == null ? "null or absent" : wanted.toJson()));
            }
        }
        return entries.keySet().stream().findFirst().map(name -> "expected a column " + name);
    }

    private static String describe(DryRun.Result result) {
        if (result.change().isEmpty()) {
            return "a rejection: "
                    + result.rejection().orElseThrow().toFailure().getMessage();
        }
        Change change = result.change().get();
        return name(change.operation())
                + (change.operation().hasRow() ? " " + describe(change.schema(), change.row()) : "")
                + change.before()
                        .filter(old -> change.operation() == Operation.UPDATE)
                        .map(old -> " from " + describe(change.schema(), old))
                        .orElse("")
                + (change.schema().topic().isEmpty()
                        ? ""
                        : " on " + change.schema().topic());
    }

    private static String describe(TableSchema schema, Row row) {
        return IntStream.range(0, row.size())
                .mapToObj(index -> schema.columns().get(index).name() + ": "
                        + Value.jsonOf(Value.read(
                                row, index, schema.columns().get(index).type())))
                .collect(joining(", ", "{", "}"));
    }

    private static String name(Operation operation) {
        return operation.name().toLowerCase(Locale.ROOT);
    }
}
