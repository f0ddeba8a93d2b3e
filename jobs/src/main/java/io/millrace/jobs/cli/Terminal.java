package io.millrace.jobs.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.PrintStream;
import java.util.Map;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;

/**
 * The world outside a command.
 *
 * @param errorIsScreen whether standard error is a terminal
 * @param outputIsScreen whether standard output is one
 * @param stopSignal starts to listen for Ctrl-C and SIGTERM, and tells whether one has come
 */
public record Terminal(
        PrintStream out,
        PrintStream err,
        Map<String, String> environment,
        boolean errorIsScreen,
        boolean outputIsScreen,
        Supplier<BooleanSupplier> stopSignal) {
    /** Returns this process's own. The launcher tells it which streams are terminals. */
    public static Terminal system() {
        String screens = System.getProperty("millrace.terminal", "");
        return new Terminal(
                new PrintStream(System.out, true, UTF_8),
                new PrintStream(System.err, true, UTF_8),
                System.getenv(),
                screens.contains("2"),
                screens.contains("1"),
                StopSignal::install);
    }
}
