package io.millrace.jobs.cli;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.millrace.jobs.config.Pipeline;
import io.millrace.jobs.run.EmbeddedJob;
import io.millrace.jobs.run.LetterStore;
import io.millrace.jobs.run.Replay;
import io.millrace.operators.DeadLetter;
import io.millrace.transforms.Json;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import picocli.CommandLine;

@CommandLine.Command(name = "dlq", description = "List, show or replay the dead letters in a pipeline's state_dir.")
final class DlqCommand extends PipelineCommand {
    enum Action {
        LIST,
        SHOW,
        REPLAY
    }

    @CommandLine.Parameters(
            index = "0",
            paramLabel = "list|show|replay",
            description = "replay needs the job to be stopped.")
    private Action action;

    @CommandLine.Parameters(
            index = "1..*",
            paramLabel = "ID",
            description = "Only these letters. The start of an id is enough.")
    private List<String> ids = new ArrayList<>();

    @CommandLine.Option(
            names = "--table",
            paramLabel = "NAME",
            description = "Only this table's, as name or schema.name.")
    private Optional<String> table = Optional.empty();

    @CommandLine.Option(names = "--all", description = "For list: include the letters that a replay has settled.")
    private boolean all;

    @CommandLine.Option(
            names = "--reveal",
            description = "For show: decrypt the record, and print its protected values.")
    private boolean reveal;

    DlqCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    int execute(Pipeline pipeline) throws Exception {
        if ((all && action != Action.LIST)
                || (reveal && action != Action.SHOW)
                || (action == Action.SHOW && ids.isEmpty())) {
            throw usage("show needs an ID, --reveal is for show, and --all is for list.");
        }
        List<LetterStore.Entry> entries = LetterStore.of(pipeline.settings()).read().stream()
                .filter(entry -> isChosen(entry.letter()))
                .toList();
        for (String id : ids) {
            if (entries.stream().noneMatch(entry -> entry.letter().id().startsWith(id))) {
                throw usage("There is no dead letter " + id + ".");
            }
        }
        return switch (action) {
            case LIST ->
                list(entries.stream().filter(entry -> all || entry.pending()).toList());
            case SHOW -> show(entries, pipeline);
            case REPLAY -> replay(pipeline);
        };
    }

    private boolean isChosen(DeadLetter letter) {
        return (ids.isEmpty() || ids.stream().anyMatch(letter.id()::startsWith))
                && table.map(name -> name.equals(letter.table())
                                || name.equals(letter.tableId().toString()))
                        .orElse(true);
    }

    private int list(List<LetterStore.Entry> entries) {
        if (json()) {
            ObjectNode result = object().put("ok", true);
            result.putArray("letters")
                    .addAll(entries.stream()
                            .map(entry -> entry.letter()
                                    .toJson()
                                    .put("status", entry.status())
                                    .<JsonNode>without("record"))
                            .toList());
            printJson(result);
            return OK;
        }
        entries.forEach(entry -> terminal.out()
                .println(describe(
                        entry.letter(),
                        entry.status(),
                        entry.letter().step() + ", column " + entry.letter().column() + ": "
                                + entry.letter().reason())));
        terminal.err().println("Dead letters: " + entries.size());
        return OK;
    }

    private static String describe(DeadLetter letter, String status, String reason) {
        return "%s  %-10s %s %s, key %s  %s"
                .formatted(letter.id(), status, letter.operation(), letter.tableId(), letter.key(), reason)
                .replaceAll("\\p{Cntrl}", "?")
                .strip();
    }

    private int show(List<LetterStore.Entry> entries, Pipeline pipeline) {
        ObjectNode result = object().put("ok", true);
        for (LetterStore.Entry entry : entries) {
            DeadLetter letter = entry.letter();
            result.withArrayProperty("letters")
                    .add(letter.toJson()
                            .put("status", entry.status())
                            .<JsonNode>set(
                                    "record",
                                    reveal
                                            ? letter.open(pipeline.settings()
                                                    .deadLetters()
                                                    .keys())
                                            : Json.parse(letter.record())));
        }
        (json() ? List.<JsonNode>of(result) : result.get("letters")).forEach(this::printJson);
        return OK;
    }

    private int replay(Pipeline pipeline) throws Exception {
        List<Replay.Outcome> outcomes = Replay.run(
                pipeline,
                this::isChosen,
                new EmbeddedJob.Request(
                        true,
                        Optional.empty(),
                        OptionalInt.empty(),
                        terminal.stopSignal().get(),
                        terminal.err(),
                        false));
        boolean done = outcomes.stream().noneMatch(outcome -> outcome.status().equals("pending"));
        PrintStream out =
                pipeline.sinks().stream().anyMatch(sink -> sink.connector().usesStandardOutput())
                        ? terminal.err()
                        : terminal.out();
        if (json()) {
            ObjectNode result = object().put("ok", done);
            ArrayNode letters = result.putArray("letters");
            outcomes.forEach(outcome -> letters.addObject()
                    .put("id", outcome.letter().id())
                    .put("status", outcome.status())
                    .put("reason", outcome.reason()));
            out.println(result.toPrettyString());
        } else {
            outcomes.forEach(outcome -> out.println(describe(outcome.letter(), outcome.status(), outcome.reason())));
            terminal.err().println(done ? "Settled: " + outcomes.size() : "Some letters are still pending.");
        }
        return done ? OK : FAILED;
    }
}
