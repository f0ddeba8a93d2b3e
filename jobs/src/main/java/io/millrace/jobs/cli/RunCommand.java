package io.millrace.jobs.cli;

import io.millrace.jobs.config.Pipeline;
import picocli.CommandLine;

@CommandLine.Command(
        name = "run",
        description = "Run a pipeline in this process, resuming from its state_dir. Ctrl-C stops it cleanly.")
final class RunCommand extends PipelineCommand {
    @CommandLine.Mixin
    private RunOptions options;

    RunCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    int execute(Pipeline pipeline) throws Exception {
        options.run(pipeline, terminal, json());
        return OK;
    }
}
