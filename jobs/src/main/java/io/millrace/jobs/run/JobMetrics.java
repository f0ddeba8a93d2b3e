package io.millrace.jobs.run;

import io.millrace.api.plugin.SourceStatus;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.flink.metrics.Counter;
import org.apache.flink.metrics.Gauge;
import org.apache.flink.metrics.Metric;
import org.apache.flink.metrics.MetricConfig;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.metrics.reporter.MetricReporter;
import org.apache.flink.metrics.reporter.MetricReporterFactory;

/** A Flink metric reporter that keeps the sources' metrics of an embedded job for its progress display. */
public final class JobMetrics implements MetricReporter {
    static final String RUN_KEY = "run";

    /** Flink creates reporters itself, so a run finds its own here. */
    private static final Map<String, JobMetrics> BY_RUN = new ConcurrentHashMap<>();

    /**
     * Names a metric; the readers of a source each have their own.
     *
     * @param table empty for a metric of the whole source
     */
    record Name(String source, String table, String metric) {}

    private final Map<Metric, Name> metrics = new ConcurrentHashMap<>();
    private final Map<Name, Long> retiredCounts = new HashMap<>();

    /** Gives Flink the reporter of the run that its options name. */
    public static final class Factory implements MetricReporterFactory {
        @Override
        public MetricReporter createMetricReporter(Properties properties) {
            return of(properties.getProperty(RUN_KEY));
        }
    }

    private JobMetrics() {}

    static JobMetrics of(String runId) {
        return BY_RUN.computeIfAbsent(runId, unused -> new JobMetrics());
    }

    /** Returns each metric's sum over the readers. A table's count includes the readers that have stopped. */
    synchronized Map<Name, Long> read() {
        Map<Name, Long> values = new HashMap<>(retiredCounts);
        metrics.forEach((metric, name) -> values.merge(
                name,
                metric instanceof Counter counter
                        ? counter.getCount()
                        : ((Number) ((Gauge<?>) metric).getValue()).longValue(),
                Long::sum));
        return values;
    }

    @Override
    public void notifyOfAddedMetric(Metric metric, String name, MetricGroup group) {
        Map<String, String> variables = group.getAllVariables();
        String source = variables.get("<source>");
        if (source != null && List.of(group.getScopeComponents()).contains(SourceStatus.GROUP)) {
            metrics.put(metric, new Name(source, variables.getOrDefault("<table>", ""), name));
        }
    }

    @Override
    public synchronized void notifyOfRemovedMetric(Metric metric, String name, MetricGroup group) {
        Name removed = metrics.remove(metric);
        if (removed != null && metric instanceof Counter counter) {
            retiredCounts.merge(removed, counter.getCount(), Long::sum);
        }
    }

    @Override
    public void open(MetricConfig config) {}

    @Override
    public void close() {
        BY_RUN.values().remove(this);
    }
}
