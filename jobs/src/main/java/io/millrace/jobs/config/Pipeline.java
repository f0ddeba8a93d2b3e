package io.millrace.jobs.config;

import io.millrace.api.Change;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Finding;
import io.millrace.api.plugin.Guarantee;
import io.millrace.api.plugin.Inspection;
import io.millrace.api.plugin.SinkConnector;
import io.millrace.api.plugin.SinkContext;
import io.millrace.api.plugin.SourceConnector;
import io.millrace.api.plugin.SourceContext;
import io.millrace.api.plugin.Transform;
import io.millrace.transforms.Subscription;
import io.millrace.transforms.TopicRouting;
import io.millrace.transforms.TransformChain;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.source.Source;

/**
 * A pipeline file that has passed validation. It holds the enabled sources and sinks only.
 *
 * @param flink the Flink options that the file sets
 */
public record Pipeline(
        String name,
        Settings settings,
        Map<String, String> flink,
        List<SourceSpec<?>> sources,
        List<SinkSpec<?>> sinks,
        List<Problem> notices) {
    /** A transform, and how messages call it. */
    public record Step(String label, Transform transform) {}

    /** A source with its options. */
    public record SourceSpec<O extends Record>(
            String name, SourceConnector<O> connector, O options, List<Step> steps, TopicRouting routing) {
        /** Returns its transforms, and then its routing. */
        public TransformChain chain() {
            return new TransformChain(Stream.concat(steps.stream().map(Step::transform), Stream.of(routing))
                    .toList());
        }

        public Inspection inspect(SourceContext context) {
            return connector.inspect(options, context);
        }

        public List<Change> sample(SourceContext context, TableId table, int limit) {
            return connector.sample(options, context, table, limit);
        }

        public Source<Change, ?, ?> create(SourceContext context) {
            return connector.createSource(options, context);
        }

        public void stopped() {
            connector.stopped(options);
        }
    }

    /** A sink with its options. */
    public record SinkSpec<O extends Record>(
            String name, SinkConnector<O> connector, O options, List<Step> steps, Subscription subscription) {
        public TransformChain chain() {
            return new TransformChain(steps.stream().map(Step::transform).toList());
        }

        /** Whether some table of the source could land on one of this sink's topics. */
        public boolean mayTake(SourceSpec<?> source) {
            return source.routing().possibleTopics().stream().anyMatch(subscription::takes);
        }

        public Guarantee guarantee() {
            return connector.guarantee(options);
        }

        public List<Finding> check(List<TableSchema> tables) {
            return connector.check(options, tables);
        }

        public Sink<Change> create(SinkContext context) {
            return connector.createSink(options, context);
        }

        public boolean isParallel() {
            return connector.isParallel(options);
        }
    }
}
