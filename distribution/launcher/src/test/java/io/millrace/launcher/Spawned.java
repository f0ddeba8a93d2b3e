package io.millrace.launcher;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A process of its own, usually started through the launcher as a user would. */
final class Spawned implements AutoCloseable {
    static final Path HOME = Path.of(System.getProperty("millrace.home"));

    private final Process process;
    private final Path out;
    private final Path err;

    Spawned(Path folder, List<String> command) throws IOException {
        out = Files.createTempFile(folder, "process", ".out");
        err = Files.createTempFile(folder, "process", ".err");
        ProcessBuilder builder = new ProcessBuilder(command)
                .directory(folder.toFile())
                .redirectOutput(out.toFile())
                .redirectError(err.toFile());
        builder.environment().put("MILLRACE_BUILD", "never");
        process = builder.start();
    }

    static Spawned millrace(Path folder, String... arguments) throws IOException {
        return new Spawned(
                folder,
                Stream.concat(Stream.of(HOME.resolve("millrace").toString()), Stream.of(arguments))
                        .toList());
    }

    long pid() {
        return process.pid();
    }

    String out() throws IOException {
        return new String(Files.readAllBytes(out), UTF_8);
    }

    String err() throws IOException {
        return new String(Files.readAllBytes(err), UTF_8);
    }

    /** Waits until an assertion holds, and fails early if the process ends. */
    void until(org.awaitility.core.ThrowingRunnable assertion) {
        Workspace.patiently()
                .failFast(() -> assertThat(process.isAlive())
                        .as("the process ended:%n%s", err())
                        .isTrue())
                .untilAsserted(assertion);
    }

    Outcome end() throws Exception {
        assertThat(process.waitFor(5, TimeUnit.MINUTES))
                .as("the process ends:%n%s", err())
                .isTrue();
        return new Outcome(process.exitValue(), out(), err());
    }

    /** Sends SIGTERM. */
    Outcome terminate() throws Exception {
        process.destroy();
        return end();
    }

    /** Sends SIGKILL. */
    void kill() throws InterruptedException {
        assertThat(process.isAlive()).isTrue();
        process.destroyForcibly().waitFor();
    }

    @Override
    public void close() throws InterruptedException {
        process.descendants().forEach(ProcessHandle::destroyForcibly);
        process.destroyForcibly().waitFor();
    }
}
