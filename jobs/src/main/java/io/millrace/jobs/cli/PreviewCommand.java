package io.millrace.jobs.cli;

import static java.util.stream.Collectors.joining;

import com.fasterxml.jackson.core.JsonGenerator;
import io.millrace.api.Change;
import io.millrace.api.MillraceException;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Inspection;
import io.millrace.api.plugin.SourceContext;
import io.millrace.api.plugin.Transform;
import io.millrace.jobs.config.Pipeline;
import io.millrace.jobs.plan.Preflight;
import io.millrace.jobs.plan.Run;
import io.millrace.schemas.EventJson;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import picocli.CommandLine;

@CommandLine.Command(
        name = "preview",
        description =
                "Print events after the sources' transforms, as JSON Lines. Moves no position and writes nothing.")
final class PreviewCommand extends PipelineCommand {
    private static final int MAX_LIMIT = 100_000;

    @CommandLine.Option(
            names = "--limit",
            paramLabel = "N",
            description = "How many events, shared among the tables. Default: ${DEFAULT-VALUE}")
    private int limit = 10;

    @CommandLine.Option(names = "--source", paramLabel = "NAME", description = "Only this source.")
    private Optional<String> sourceName = Optional.empty();

    @CommandLine.Option(
            names = "--table",
            paramLabel = "NAME",
            description = "Only this table, as name or schema.name.")
    private Optional<String> tableName = Optional.empty();

    private record Sampled(Pipeline.SourceSpec<?> source, SourceContext context, TableId table, List<Change> events) {
        void read(int count) {
            events.clear();
            List<Change> changes = source.sample(context, table, count);
            if (!changes.isEmpty()) {
                Transform.Step step =
                        source.chain().plan(changes.get(0).schema()).step();
                changes.forEach(change -> step.apply(change, events::add));
            }
        }
    }

    PreviewCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    int execute(Pipeline pipeline) throws IOException {
        if (limit < 1 || limit > MAX_LIMIT) {
            throw usage("--limit must be from 1 to " + MAX_LIMIT);
        }
        List<Sampled> tables = chooseTables(pipeline);
        // Each table first gets an even share, and then the longer ones make up for the shorter.
        int total = 0;
        for (int round = 0; round < 2; round++) {
            for (int index = 0; index < tables.size() && total < limit; index++) {
                Sampled table = tables.get(index);
                int had = table.events().size();
                table.read(had + (int) Math.ceil((double) (limit - total) / (round == 0 ? tables.size() - index : 1)));
                total += table.events().size() - had;
            }
        }
        EventJson events = new EventJson(true, true);
        try (JsonGenerator json = EventJson.generator(terminal.out())) {
            for (Change change : tables.stream()
                    .flatMap(table -> table.events().stream())
                    .limit(limit)
                    .toList()) {
                events.write(change, json);
                json.writeRaw('\n');
            }
        }
        return OK;
    }

    private List<Sampled> chooseTables(Pipeline pipeline) {
        Run run = Run.start(false, false, true);
        List<Sampled> all = new ArrayList<>();
        for (Pipeline.SourceSpec<?> source : sources(pipeline, sourceName)) {
            SourceContext context = run.context(source.name());
            List<TableSchema> schemas = tables(source, context).stream()
                    .map(Inspection.SourceTable::schema)
                    .toList();
            Preflight transforms = Preflight.ofTransforms(source, schemas);
            if (!transforms.passed()) {
                throw new MillraceException(
                        MillraceException.Code.CONFIGURATION,
                        transforms.items().stream()
                                .map(item -> item.subject() + ": " + item.finding())
                                .collect(joining("\n")));
            }
            schemas.forEach(schema -> all.add(new Sampled(source, context, schema.id(), new ArrayList<>())));
        }
        if (tableName.isEmpty()) {
            return all;
        }
        Map<String, List<Sampled>> byName = new TreeMap<>();
        for (Sampled table : all) {
            Stream.of(table.table().toString(), table.table().table())
                    .distinct()
                    .forEach(name -> byName.computeIfAbsent(name, unused -> new ArrayList<>())
                            .add(table));
        }
        return choose(byName, tableName.get(), "table");
    }
}
