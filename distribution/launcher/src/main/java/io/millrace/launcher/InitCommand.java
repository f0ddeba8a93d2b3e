package io.millrace.launcher;

import static java.util.Objects.requireNonNull;

import io.millrace.jobs.cli.Command;
import io.millrace.jobs.cli.Terminal;
import io.millrace.jobs.config.Plugins;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import picocli.CommandLine;

@CommandLine.Command(
        name = "init",
        description = "Write a pipeline file to start from: to --config, or else to standard output.")
final class InitCommand extends Command {
    @CommandLine.Option(
            names = {"-c", "--config"},
            paramLabel = "FILE",
            description = "The file to write.")
    private Optional<Path> file = Optional.empty();

    @CommandLine.Option(names = "--source", paramLabel = "CONNECTOR", description = "Default: ${DEFAULT-VALUE}")
    private String source = "postgres-cdc";

    @CommandLine.Option(names = "--sink", paramLabel = "CONNECTOR", description = "Default: ${DEFAULT-VALUE}")
    private String sink = "iceberg";

    @CommandLine.Option(names = "--force", description = "Replace a file that exists.")
    private boolean force;

    InitCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    protected int execute() throws IOException {
        Plugins plugins = Plugins.load();
        String text = """
                # `millrace spec %1$s` and `millrace spec %2$s` list all options.
                # `millrace check` tries this file against the live systems, and `millrace run` runs it.
                version: "1.0"
                settings:
                  state_dir: ./data/state
                  parallelism: 2
                  checkpoint_interval_secs: 10
                sources:
                  input:
                    connector: %1$s
                    topic: changes
                    config:
                %3$s    # transforms:
                    #   - type: mask_field
                    #     predicate: {table: customers}
                    #     config: {fields: [ssn]}
                sinks:
                  output:
                    connector: %2$s
                    topics: [changes]
                    config:
                %4$s""".formatted(
                        source,
                        sink,
                        choose(plugins.sources(), source, "source").example().indent(6),
                        choose(plugins.sinks(), sink, "sink").example().indent(6));
        if (file.isPresent()) {
            if (Files.exists(file.get()) && !force) {
                throw usage(file.get() + " exists. Choose another name, or replace it with --force.");
            }
            Files.createDirectories(requireNonNull(file.get().toAbsolutePath().getParent()));
            Files.writeString(file.get(), text);
            terminal.err()
                    .println("Wrote " + file.get() + ". Edit it, and then run: millrace check --config " + file.get());
        }
        if (json()) {
            printJson(object().put("ok", true).put("pipeline", text));
        } else if (file.isEmpty()) {
            terminal.out().print(text);
        }
        return OK;
    }
}
