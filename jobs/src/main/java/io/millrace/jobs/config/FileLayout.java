package io.millrace.jobs.config;

import io.millrace.api.options.InvalidOptionException;
import io.millrace.api.options.Needless;
import io.millrace.api.options.Option;
import io.millrace.api.plugin.NameTemplate;
import io.millrace.transforms.Normalization;
import io.millrace.transforms.TablePredicate;
import java.util.List;
import java.util.Optional;

/** The keys of a pipeline file, outside the options of its plug-ins. */
final class FileLayout {
    static final String NAME = "[A-Za-z0-9][A-Za-z0-9_.-]*";
    static final String TOPIC = "[A-Za-z0-9._-]{1,249}";

    private FileLayout() {}

    @Needless(keys = "broker", because = "sources reach sinks inside the job, with no broker in between")
    record Top(
            @Option(value = "The version of this file's format.", defaultValue = "1.0", pattern = "1(\\.0)?")
            String version,

            @Option(value = "The job's name. The default is the file's.", pattern = ".+")
            Optional<String> name,

            @Option("The settings of the whole job.") Yaml settings,

            @Option("The sources, by name. A name is part of the saved state.")
            Yaml sources,

            @Option("The sinks, by name. A name is part of the saved state.")
            Yaml sinks,

            @Option("How a cluster notices a lost task manager.")
            Yaml distributed,

            @Option("Flink's own options, by their dotted names. They override what the settings imply.")
            Yaml flink) {}

    @Needless(
            keys = {"node_id", "cluster_topic"},
            because = "Flink's job manager places the work")
    record Distributed(
            @Option(value = "Apply failover.", defaultValue = "false")
            boolean enabled,

            @Option("Flink's heartbeats.") Failover failover) {}

    record Failover(
            @Option(value = "Sets heartbeat.interval.", defaultValue = "1000", min = 1)
            long heartbeatIntervalMs,

            @Option(value = "Sets heartbeat.timeout.", defaultValue = "10000", min = 1)
            long failureTimeoutMs) {
        Failover {
            if (failureTimeoutMs <= heartbeatIntervalMs) {
                throw new InvalidOptionException("failure_timeout_ms", "must be above heartbeat_interval_ms");
            }
        }
    }

    @Needless(keys = "topic_config", because = "a topic is an edge inside the job, with no partitions or replicas")
    record Source(
            @Option("The kind of source.") String connector,

            @Option(value = "The topic of its changes, and of those that topic_routing cannot name.", pattern = TOPIC)
            String topic,

            @Option(value = "Run this source.", defaultValue = "true")
            boolean enabled,

            @Option("Topics for single tables, which win over topic_routing.")
            List<TableTopic> tables,

            @Option("The connector's options.") Yaml config,

            @Option("Transforms, which run in order after those inside config.")
            Yaml transforms) {}

    record TableTopic(
            @Option("The table's schema; any if left out.") Optional<String> schema,
            @Option("The table's name.") String table,
            @Option(value = "Its topic.", pattern = TOPIC) String topic) {}

    /** What any source takes inside {@code config}. */
    record Routing(
            @Option("Gives each table a topic of its own, from {database}, {schema}, {table} and {topic}.")
            Optional<String> topicRouting,

            @Option("How those names are cleaned up.") Optional<Normalization> normalization) {
        Routing {
            if (topicRouting
                    .filter(text ->
                            !NameTemplate.parse("topic_routing", text).fill("x").matches(TOPIC))
                    .isPresent()) {
                throw new InvalidOptionException(
                        "topic_routing", "may hold only letters, digits, ., _, - and placeholders");
            }
            if (normalization.isPresent() && topicRouting.isEmpty()) {
                throw new InvalidOptionException("normalization", "has no effect without topic_routing");
            }
        }
    }

    @Needless(
            keys = {"consumer_group", "offset_commit_interval", "start_offset"},
            because = "Flink's checkpoint records how far each sink is")
    record Sink(
            @Option("The kind of sink.") String connector,

            @Option(
                    value = "The topics that it takes. * stands for any text and ? for one character.",
                    min = 1,
                    pattern = "[A-Za-z0-9._*?-]{1,249}")
            List<String> topics,

            @Option(value = "Run this sink.", defaultValue = "true")
            boolean enabled,

            @Option(value = "What a record that cannot be written does: fail stops the job.", defaultValue = "fail")
            OnError onError,

            @Option("The connector's options.") Yaml config,

            @Option("Transforms for this sink alone, which run in order after those inside config.")
            Yaml transforms) {}

    enum OnError {
        FAIL
    }

    record Step(
            @Option("The kind of transform.") String type,
            @Option("A name for it in messages.") Optional<String> name,

            @Option("The tables that it applies to; all if left out.")
            Optional<TablePredicate> predicate,

            @Option("The transform's options.") Yaml config) {}
}
