package io.millrace.transforms;

import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.options.InvalidOptionException;
import io.millrace.api.options.Option;
import io.millrace.api.plugin.Transform;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Stream;

/** Chooses the tables that a transform applies to. */
public record TablePredicate(
        @Option("A regular expression for the whole of the table's name, bare or as schema.table.")
        Optional<String> table,

        @Option("Several of them; one must match.") List<String> tables,

        @Option("A regular expression for the whole of the schema's name.")
        Optional<String> schema,

        @Option("Several of them; one must match.") List<String> schemas,

        @Option("A regular expression for the whole of the database's name.")
        Optional<String> database,

        @Option(value = "Apply the transform to all other tables instead.", defaultValue = "false")
        boolean negate) {

    public TablePredicate {
        compile("table", table, List.of());
        compile("tables", Optional.empty(), tables);
        compile("schema", schema, List.of());
        compile("schemas", Optional.empty(), schemas);
        compile("database", database, List.of());
    }

    /** Returns a transform that leaves the tables alone that this predicate does not choose. */
    public Transform guard(Transform transform) {
        return new Guarded(
                transform,
                compile("tables", table, tables),
                compile("schemas", schema, schemas),
                compile("database", database, List.of()),
                negate);
    }

    private static List<Pattern> compile(String key, Optional<String> one, List<String> more) {
        try {
            return Stream.concat(one.stream(), more.stream())
                    .map(Pattern::compile)
                    .toList();
        } catch (PatternSyntaxException e) {
            throw new InvalidOptionException(key, "is not a regular expression: " + e.getDescription());
        }
    }

    record Guarded(
            Transform transform, List<Pattern> tables, List<Pattern> schemas, List<Pattern> databases, boolean negate)
            implements Transform {
        boolean chooses(TableId id) {
            return negate
                    != ((matches(tables, id.table()) || matches(tables, id.toString()))
                            && matches(schemas, id.schema())
                            && matches(databases, id.database()));
        }

        private static boolean matches(List<Pattern> patterns, String name) {
            return patterns.isEmpty()
                    || patterns.stream()
                            .anyMatch(pattern -> pattern.matcher(name).matches());
        }

        @Override
        public Plan plan(TableSchema input) {
            return chooses(input.id()) ? transform.plan(input) : Plan.unchanged(input);
        }

        @Override
        public List<String> fields() {
            return transform.fields();
        }
    }
}
