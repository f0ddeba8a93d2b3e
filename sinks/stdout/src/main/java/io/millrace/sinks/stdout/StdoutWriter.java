package io.millrace.sinks.stdout;

import io.millrace.api.Change;
import io.millrace.api.MillraceException;
import io.millrace.schemas.EventJson;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.common.operators.MailboxExecutor;
import org.apache.flink.api.connector.sink2.SinkWriter;

/** Prints whole events only, so that two sinks, or a kill between two writes, never leave half a line. */
final class StdoutWriter implements SinkWriter<Change> {
    private static final int BUFFER_BYTES = 1 << 16;
    private static final long LINGER_MILLIS = 5;

    private final EventPrinter printer;
    private final PrintStream target;
    private final java.util.concurrent.Executor later;
    private final long nanosPerEvent;
    private final ByteArrayOutputStream buffer = new ByteArrayOutputStream();
    private long nextEventNanos = System.nanoTime();
    private boolean flushScheduled;

    StdoutWriter(StdoutOptions options, PrintStream target, boolean terminal, MailboxExecutor mailbox) {
        this.printer = new EventPrinter(options, terminal);
        this.target = target;
        this.later = CompletableFuture.delayedExecutor(
                LINGER_MILLIS, TimeUnit.MILLISECONDS, task -> mailbox.execute(task::run, "print events"));
        this.nanosPerEvent = options.rateLimit() == 0 ? 0 : TimeUnit.SECONDS.toNanos(1) / options.rateLimit();
    }

    @Override
    public void write(Change change, Context context) throws IOException, InterruptedException {
        Optional<String> type = EventJson.eventType(change);
        if (type.isEmpty()) {
            return;
        }
        if (nanosPerEvent > 0) {
            long now = System.nanoTime();
            TimeUnit.NANOSECONDS.sleep(nextEventNanos - now);
            nextEventNanos = Math.max(now, nextEventNanos) + nanosPerEvent;
        }
        printer.print(change, type.get(), buffer);
        if (buffer.size() >= BUFFER_BYTES || nanosPerEvent > 0) {
            flush(false);
        } else if (!flushScheduled) {
            flushScheduled = true;
            later.execute(() -> {
                flushScheduled = false;
                flush(false);
            });
        }
    }

    @Override
    public void flush(boolean endOfInput) {
        target.write(buffer.toByteArray(), 0, buffer.size());
        buffer.reset();
        if (target.checkError()) {
            throw new MillraceException(
                    MillraceException.Code.CONFIGURATION,
                    "Standard output was closed. The next run prints the events since the last checkpoint again.");
        }
    }

    @Override
    public void close() {}
}
