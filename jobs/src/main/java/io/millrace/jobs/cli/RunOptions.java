package io.millrace.jobs.cli;

import io.millrace.jobs.config.Pipeline;
import io.millrace.jobs.run.EmbeddedJob;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine;

/** The flags of the commands that run a job in this process. */
public final class RunOptions {
    private static final Pattern DURATION = Pattern.compile("(\\d{1,5})(ms|s|m|h|d)");
    private static final int DEFAULT_UI_PORT = 8081;

    @CommandLine.Option(
            names = "--until-caught-up",
            description = "Take what the sources hold now, commit it and exit.")
    private boolean untilCaughtUp;

    @CommandLine.Option(
            names = "--duration",
            paramLabel = "TIME",
            converter = DurationConverter.class,
            description = "Stop cleanly after this long, such as 30s, 5m or 2h.")
    private Optional<Duration> duration = Optional.empty();

    @CommandLine.Option(names = "--ui", description = "Serve the Flink web UI on loopback.")
    private boolean ui;

    @CommandLine.Option(
            names = "--ui-port",
            paramLabel = "PORT",
            description = "The UI's port, in place of " + DEFAULT_UI_PORT + "; 0 takes a free one. Implies --ui.")
    private Optional<Integer> uiPort = Optional.empty();

    static final class DurationConverter implements CommandLine.ITypeConverter<Duration> {
        @Override
        public Duration convert(String text) {
            Matcher parts = DURATION.matcher(text);
            if (!parts.matches()) {
                throw new CommandLine.TypeConversionException(
                        "give a whole number and a unit, such as 500ms, 30s, 5m, 2h or 1d");
            }
            long amount = Long.parseLong(parts.group(1));
            return switch (parts.group(2)) {
                case "ms" -> Duration.ofMillis(amount);
                case "s" -> Duration.ofSeconds(amount);
                case "m" -> Duration.ofMinutes(amount);
                case "h" -> Duration.ofHours(amount);
                default -> Duration.ofDays(amount);
            };
        }
    }

    /** Runs the job until it stops, and prints its result if JSON is asked for. */
    public void run(Pipeline pipeline, Terminal terminal, boolean json) throws Exception {
        boolean printsEvents =
                pipeline.sinks().stream().anyMatch(sink -> sink.connector().usesStandardOutput());
        OptionalInt port =
                ui || uiPort.isPresent() ? OptionalInt.of(uiPort.orElse(DEFAULT_UI_PORT)) : OptionalInt.empty();
        boolean live = terminal.errorIsScreen() && !(printsEvents && terminal.outputIsScreen());
        EmbeddedJob.Result result = EmbeddedJob.run(
                pipeline,
                new EmbeddedJob.Request(
                        untilCaughtUp, duration, port, terminal.stopSignal().get(), terminal.err(), live));
        if (json) {
            (printsEvents ? terminal.err() : terminal.out())
                    .println(Command.object()
                            .put("ok", true)
                            .putPOJO("rows", result.rows())
                            .put("dead_letters", result.deadLetters())
                            .put("seconds", result.seconds())
                            .put("savepoint", result.savepoint())
                            .toPrettyString());
        }
    }
}
