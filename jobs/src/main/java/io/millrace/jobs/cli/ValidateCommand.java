package io.millrace.jobs.cli;

import static java.util.stream.Collectors.joining;

import io.millrace.jobs.config.Pipeline;
import picocli.CommandLine;

@CommandLine.Command(name = "validate", description = "Check a pipeline file, without reaching any system.")
final class ValidateCommand extends PipelineCommand {
    ValidateCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    int execute(Pipeline pipeline) {
        if (json()) {
            printJson(object().put("ok", true).putPOJO("problems", pipeline.notices()));
        } else {
            terminal.out()
                    .println("Valid. Sources: "
                            + pipeline.sources().stream()
                                    .map(Pipeline.SourceSpec::name)
                                    .collect(joining(", ")) + ". Sinks: "
                            + pipeline.sinks().stream()
                                    .map(Pipeline.SinkSpec::name)
                                    .collect(joining(", ")) + ".");
        }
        return OK;
    }
}
