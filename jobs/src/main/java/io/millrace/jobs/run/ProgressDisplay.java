package io.millrace.jobs.run;

import java.io.PrintStream;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Shows progress: redrawn in place on a terminal, and elsewhere as lines for the tables that have moved. */
final class ProgressDisplay {
    private static final long LIVE_NANOS = TimeUnit.MILLISECONDS.toNanos(500);
    private static final long PLAIN_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final int MAX_LIVE_LINES = 20;
    private static final int MAX_NAME_WIDTH = 40;

    private final PrintStream output;
    private final boolean live;
    private final Map<String, Long> shownRows = new HashMap<>();
    private long lastNanos = System.nanoTime();
    private int drawn;

    ProgressDisplay(PrintStream output, boolean live) {
        this.output = output;
        this.live = live;
    }

    synchronized void message(String text) {
        erase();
        output.println(text);
    }

    synchronized void showIfDue(long nanos, Progress progress) {
        if (nanos - lastNanos < (live ? LIVE_NANOS : PLAIN_NANOS)) {
            return;
        }
        lastNanos = nanos;
        List<Progress.Line> lines = progress.lines();
        if (!live) {
            print(
                    lines.stream()
                            .filter(line -> !Long.valueOf(line.rows()).equals(shownRows.put(line.table(), line.rows())))
                            .toList(),
                    lines);
            return;
        }
        erase();
        List<Progress.Line> shown = lines.size() <= MAX_LIVE_LINES
                ? lines
                : lines.stream()
                        .sorted(Comparator.comparingLong(Progress.Line::rowsPerSecond)
                                .reversed())
                        .limit(MAX_LIVE_LINES)
                        .toList();
        // A line that wrapped would be erased only in part.
        output.print("\u001b[?7l");
        print(shown, lines);
        drawn = shown.size();
        if (shown.size() < lines.size() || lines.isEmpty()) {
            output.println(lines.isEmpty() ? "starting" : "and " + (lines.size() - shown.size()) + " more tables");
            drawn++;
        }
        output.print("\u001b[?7h");
        output.flush();
    }

    /** Leaves each table's count on the screen. */
    synchronized void finish(Progress progress) {
        erase();
        List<Progress.Line> lines = progress.lines();
        lines.forEach(line -> output.println(count(line, lines)));
    }

    private void print(List<Progress.Line> shown, List<Progress.Line> all) {
        shown.forEach(line -> output.println(
                count(line, all) + String.format(Locale.ROOT, " %,10d/s  %s", line.rowsPerSecond(), line.state())));
    }

    private static String count(Progress.Line line, List<Progress.Line> all) {
        int width = Math.min(
                MAX_NAME_WIDTH,
                all.stream().mapToInt(other -> other.table().length()).max().orElse(1));
        return String.format(
                Locale.ROOT, "%-" + width + "s %,13d rows", line.table().replaceAll("\\p{Cntrl}", "?"), line.rows());
    }

    private void erase() {
        if (drawn > 0) {
            // The return undoes a typed ^C.
            output.print("\r\u001b[" + drawn + "A\u001b[J");
            drawn = 0;
        }
    }
}
