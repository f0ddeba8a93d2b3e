package io.millrace.jobs.cli;

import static java.util.stream.Collectors.joining;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.millrace.api.options.Spelling;
import io.millrace.api.plugin.Plugin;
import io.millrace.jobs.config.JsonSchemas;
import io.millrace.jobs.config.Plugins;
import io.millrace.jobs.config.ReferencePage;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;
import picocli.CommandLine;

@CommandLine.Command(name = "spec", description = "List the connectors and transforms, or show the options of one.")
final class SpecCommand extends Command {
    @CommandLine.Parameters(
            arity = "0..1",
            paramLabel = "NAME|TEXT",
            description = "A name, or text to search for in names, descriptions and options.")
    private Optional<String> query = Optional.empty();

    @CommandLine.Option(names = "--json-schema", description = "Print the JSON Schema of a pipeline file, for editors.")
    private boolean jsonSchema;

    @CommandLine.Option(names = "--markdown", description = "Print the reference of all options.")
    private boolean markdown;

    private record Entry(String kind, Plugin<?> plugin) {
        boolean mentions(String text) {
            return (kind + " " + plugin.name() + " " + plugin.description() + " "
                            + ReferencePage.lines(plugin.optionsType()).stream()
                                    .map(line -> line.key() + " " + line.description())
                                    .collect(joining(" ")))
                    .toLowerCase(Locale.ROOT)
                    .contains(text.toLowerCase(Locale.ROOT));
        }
    }

    SpecCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    protected int execute() {
        Plugins plugins = Plugins.load();
        if (Stream.of(jsonSchema, markdown, query.isPresent())
                        .filter(given -> given)
                        .count()
                > 1) {
            throw usage("Give only one of a name, --json-schema and --markdown.");
        }
        if (jsonSchema) {
            printJson(JsonSchemas.ofFile(plugins));
        } else if (markdown) {
            terminal.out().print(ReferencePage.markdown(plugins));
        } else {
            List<Entry> all = new ArrayList<>();
            plugins.byKind().forEach((kind, ofKind) -> ofKind.forEach(plugin -> all.add(new Entry(kind, plugin))));
            List<Entry> named = all.stream()
                    .filter(entry -> query.equals(Optional.of(entry.plugin().name())))
                    .toList();
            List<Entry> found = named.isEmpty()
                    ? all.stream()
                            .filter(entry -> entry.mentions(query.orElse("")))
                            .toList()
                    : named;
            if (found.isEmpty()) {
                throw usage("Nothing matches " + query.orElse("") + "."
                        + Spelling.hint(
                                query.orElse(""),
                                all.stream().map(entry -> entry.plugin().name()).toList()));
            }
            print(found, !named.isEmpty());
        }
        return OK;
    }

    private void print(List<Entry> entries, boolean withOptions) {
        if (json()) {
            ObjectNode result = object().put("ok", true);
            entries.forEach(entry -> result.withArrayProperty("plugins")
                    .addObject()
                    .put("kind", entry.kind())
                    .put("name", entry.plugin().name())
                    .put("description", entry.plugin().description())
                    .put("example", entry.plugin().example())
                    .set("options", JsonSchemas.ofOptions(entry.plugin().optionsType())));
            printJson(result);
            return;
        }
        for (Entry entry : entries) {
            terminal.out()
                    .printf(
                            "%-10s %-14s %s%n",
                            entry.kind(), entry.plugin().name(), entry.plugin().description());
            if (withOptions) {
                for (ReferencePage.Line line :
                        ReferencePage.lines(entry.plugin().optionsType())) {
                    String fallback = line.fallback().isEmpty()
                            ? ""
                            : line.fallback().equals("required") ? "; required" : "; default " + line.fallback();
                    terminal.out()
                            .printf(
                                    "%n  %s%s%n      %s%n",
                                    line.key(),
                                    line.type().isEmpty() ? "" : " (" + line.type() + fallback + ")",
                                    line.description());
                }
                terminal.out().print("\nExample:\n" + entry.plugin().example().indent(2));
            }
        }
    }
}
