package io.millrace.jobs.cli;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.millrace.jobs.config.CaseFile;
import io.millrace.jobs.config.Pipeline;
import io.millrace.jobs.config.PipelineLoader;
import io.millrace.jobs.config.Plugins;
import io.millrace.jobs.plan.CaseRunner;
import io.millrace.operators.Routes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(name = "test", description = "Run test cases against a pipeline's transforms, with no server.")
final class TestCommand extends Command {
    @CommandLine.Parameters(arity = "1..*", paramLabel = "CASES", description = "Files of cases, or folders of them.")
    private List<Path> paths;

    @CommandLine.Option(
            names = {"-c", "--config"},
            paramLabel = "FILE",
            description = "The pipeline file, for cases with no transforms of their own. Default: ${DEFAULT-VALUE}")
    private Path file = Path.of("pipeline.yaml");

    private @Nullable Pipeline pipeline;

    TestCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    protected int execute() throws IOException {
        Plugins plugins = Plugins.load();
        ObjectNode result = object();
        ArrayNode failures = result.putArray("failures");
        int count = 0;
        for (Path cases : files()) {
            for (CaseFile.Case test : CaseFile.load(cases, plugins, terminal.environment())) {
                count++;
                List<String> faults = CaseRunner.run(
                        test,
                        test.transforms()
                                .map(chain -> Routes.bare("test", chain))
                                .orElseGet(() -> routesOf(test, plugins)));
                if (!faults.isEmpty()) {
                    failures.addObject()
                            .put("file", cases.toString())
                            .put("line", test.line())
                            .put("name", test.name())
                            .putPOJO("faults", faults);
                }
                if (!faults.isEmpty() && !json()) {
                    terminal.out()
                            .println(cases + ":" + test.line() + ": " + test.name() + "\n  "
                                    + String.join("\n  ", faults));
                }
            }
        }
        if (json()) {
            printJson(result.put("ok", failures.isEmpty()).put("passed", count - failures.size()));
        } else {
            terminal.out().println((count - failures.size()) + " passed, " + failures.size() + " failed");
        }
        return failures.isEmpty() ? OK : FAILED;
    }

    private List<Path> files() throws IOException {
        List<Path> files = new ArrayList<>();
        for (Path path : paths) {
            try (Stream<Path> below = Files.isDirectory(path)
                    ? Files.walk(path)
                            .filter(child -> child.toString().matches(".*\\.ya?ml"))
                            .sorted()
                    : Stream.of(path)) {
                files.addAll(below.toList());
            }
        }
        if (files.isEmpty()) {
            throw usage("There is no .yaml file of cases there.");
        }
        return files;
    }

    private Routes routesOf(CaseFile.Case test, Plugins plugins) {
        Pipeline loaded = pipeline != null ? pipeline : PipelineLoader.load(file, plugins, terminal.environment());
        pipeline = loaded;
        if (test.source().isEmpty() && loaded.sources().size() > 1) {
            throw usage("The pipeline has several sources, so the case \"" + test.name() + "\" needs a source.");
        }
        Pipeline.SourceSpec<?> source = test.source().isEmpty()
                ? loaded.sources().get(0)
                : choose(
                        loaded.sources(),
                        Pipeline.SourceSpec::name,
                        test.source().get(),
                        "source");
        return test.sink()
                .map(name -> loaded.routesOf(source)
                        .towards(choose(loaded.sinks(), Pipeline.SinkSpec::name, name, "sink")
                                .route()))
                .orElseGet(() -> Routes.bare(source.name(), source.chain()));
    }
}
