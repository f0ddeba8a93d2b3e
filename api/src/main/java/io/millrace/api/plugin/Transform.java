package io.millrace.api.plugin;

import io.millrace.api.Change;
import io.millrace.api.Row;
import io.millrace.api.TableSchema;
import java.io.Serializable;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;

/** A pure function on changes, planned once for each schema. */
public interface Transform extends Serializable {
    /**
     * Plans the work for one schema.
     *
     * @throws io.millrace.api.MillraceException if the schema does not allow it
     */
    Plan plan(TableSchema input);

    /** Returns the fields that the options name. One that no table has is reported as misspelt. */
    List<String> fields();

    /** Turns one change into any number of changes. It also gets those that carry no row, and passes them on. */
    @FunctionalInterface
    interface Step {
        void apply(Change change, Consumer<Change> output);
    }

    /** The schema that comes out, and the function that gives its changes. One thread at a time uses a plan. */
    record Plan(TableSchema output, Step step) {
        public static Plan unchanged(TableSchema schema) {
            return new Plan(schema, (change, output) -> output.accept(change));
        }

        /** Plans to map the old and the new row of each change. */
        public static Plan mapRows(TableSchema schema, UnaryOperator<Row> mapper) {
            return new Plan(schema, (change, output) -> output.accept(change.map(schema, mapper)));
        }
    }
}
