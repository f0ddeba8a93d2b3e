package io.millrace.jobs.run;

import io.millrace.api.plugin.SourceStatus;
import io.millrace.operators.Topology;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Works out each table's phase, rate and time left from readings of the job's metrics. */
final class Progress {
    private static final long WINDOW_NANOS = TimeUnit.SECONDS.toNanos(3);

    /** One table's row of the display. */
    record Line(String table, long rows, long rowsPerSecond, String state) {}

    private record Reading(long nanos, Map<JobMetrics.Name, Long> values) {}

    private final Deque<Reading> readings = new ArrayDeque<>();

    private final List<String> sources;

    Progress(List<String> sources) {
        this.sources = sources;
        readings.add(new Reading(System.nanoTime(), Map.of()));
    }

    void add(long nanos, Map<JobMetrics.Name, Long> values) {
        readings.addLast(new Reading(nanos, values));
        while (readings.size() > 2 && nanos - readings.getFirst().nanos() > WINDOW_NANOS) {
            readings.removeFirst();
        }
    }

    boolean allFinished() {
        return sources.stream().allMatch(source -> value(source, "", SourceStatus.FINISHED) > 0);
    }

    long deadLetters() {
        return sources.stream()
                .mapToLong(source -> value(source, "", Topology.DEAD_LETTERS))
                .sum();
    }

    boolean awaitsCheckpoint() {
        return sources.stream().anyMatch(source -> value(source, "", SourceStatus.AWAITING_CHECKPOINT) > 0);
    }

    List<Line> lines() {
        Reading first = readings.getFirst();
        double seconds = Math.max(1, (readings.getLast().nanos() - first.nanos()) / 1e9);
        List<Line> lines = new ArrayList<>();
        readings.getLast().values().forEach((name, rows) -> {
            if (!name.metric().equals(Topology.ROWS_READ)) {
                return;
            }
            long rate = Math.round(Math.max(0, rows - first.values().getOrDefault(name, 0L)) / seconds);
            lines.add(new Line(
                    (sources.size() > 1 ? name.source() + "/" : "") + name.table(),
                    rows,
                    rate,
                    state(name, rows, rate)));
        });
        lines.sort(Comparator.comparing(Line::table));
        return lines;
    }

    private String state(JobMetrics.Name table, long rows, long rate) {
        Map<JobMetrics.Name, Long> values = readings.getLast().values();
        long left = value(table.source(), table.table(), SourceStatus.ROWS_TO_COPY);
        if (!values.containsKey(new JobMetrics.Name(table.source(), "", SourceStatus.FINISHED))) {
            return "restarting";
        }
        if (left > 0) {
            return rate == 0 || rows == 0
                    ? "waiting to be copied"
                    : "copying, about " + duration(left * 1000 / rate) + " left";
        }
        if (value(table.source(), "", SourceStatus.FINISHED) > 0) {
            return "caught up";
        }
        boolean copying = values.entrySet().stream()
                .anyMatch(entry -> entry.getKey().source().equals(table.source())
                        && entry.getKey().metric().equals(SourceStatus.ROWS_TO_COPY)
                        && entry.getValue() > 0);
        if (copying || value(table.source(), "", SourceStatus.AWAITING_CHECKPOINT) > 0) {
            return "copied";
        }
        Long lag = values.get(new JobMetrics.Name(table.source(), "", SourceStatus.LAG_MILLIS));
        return lag == null ? "streaming" : "streaming, lag " + duration(lag);
    }

    private long value(String source, String table, String metric) {
        return readings.getLast().values().getOrDefault(new JobMetrics.Name(source, table, metric), 0L);
    }

    static String duration(long millis) {
        long seconds = millis / 1000;
        if (seconds < 60) {
            return String.format(Locale.ROOT, "%.1f s", millis / 1000.0);
        }
        return seconds < 3600
                ? seconds / 60 + " min " + seconds % 60 + " s"
                : seconds / 3600 + " h " + seconds % 3600 / 60 + " min";
    }
}
