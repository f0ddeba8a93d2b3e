package io.millrace.jobs.cli;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Inspection;
import io.millrace.jobs.config.Pipeline;
import io.millrace.jobs.plan.Run;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalLong;
import picocli.CommandLine;

@CommandLine.Command(name = "discover", description = "List the sources' tables with their keys and types.")
final class DiscoverCommand extends PipelineCommand {
    @CommandLine.Option(names = "--source", paramLabel = "NAME", description = "Only this source.")
    private Optional<String> sourceName = Optional.empty();

    DiscoverCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    int execute(Pipeline pipeline) {
        Run run = Run.start(false, false, true);
        ObjectNode result = object().put("ok", true);
        ArrayNode all = result.putArray("tables");
        for (Pipeline.SourceSpec<?> source : sources(pipeline, sourceName)) {
            for (Inspection.SourceTable table : tables(source, run.context(source.name()))) {
                TableSchema schema =
                        source.routing().plan(table.schema()).outputs().get(0);
                if (json()) {
                    describe(schema, table.estimatedRows(), all.addObject());
                } else {
                    print(schema, table.estimatedRows());
                }
            }
        }
        if (json()) {
            printJson(result);
        }
        return OK;
    }

    private static void describe(TableSchema schema, OptionalLong rows, ObjectNode node) {
        node.put("source", schema.id().source())
                .put("table", schema.id().toString())
                .put("topic", schema.topic())
                .putPOJO("key", schema.keyNames());
        rows.ifPresent(estimate -> node.put("estimated_rows", estimate));
        ArrayNode columns = node.putArray("columns");
        schema.columns()
                .forEach(column -> columns.addObject()
                        .put("name", column.name())
                        .put("type", column.type().toString()));
    }

    private void print(TableSchema schema, OptionalLong rows) {
        terminal.out()
                .println("%s: %s (%s%s, topic %s)"
                        .formatted(
                                schema.id().source(),
                                schema.id(),
                                schema.hasKey() ? "key " + String.join(", ", schema.keyNames()) : "no key",
                                rows.isPresent()
                                        ? String.format(Locale.ROOT, ", about %,d rows", rows.getAsLong())
                                        : "",
                                schema.topic()));
        int width = schema.columns().stream()
                .mapToInt(column -> column.name().length())
                .max()
                .orElse(0);
        schema.columns()
                .forEach(column -> terminal.out()
                        .println("  " + column.name()
                                + " ".repeat(width + 2 - column.name().length()) + column.type()));
    }
}
