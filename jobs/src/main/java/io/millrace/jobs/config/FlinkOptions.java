package io.millrace.jobs.config;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Reads the parts of a file that pass options on to Flink. */
record FlinkOptions(Binder binder, Problems problems) {

    /** Options on which the guarantees rest, each with its only safe value. */
    static final List<Fixed> FIXED = List.of(
            new Fixed("execution.checkpointing.unaligned.enabled", "false", "changes could then overtake each other"),
            new Fixed("execution.checkpointing.mode", "EXACTLY_ONCE", "changes could then be committed twice"),
            new Fixed("execution.runtime-mode", "STREAMING", "nothing is committed without checkpoints"));

    record Fixed(String key, String value, String reason) {}

    Map<String, String> read(Yaml distributed, Yaml flink) {
        Map<String, String> options = new LinkedHashMap<>();
        FIXED.forEach(fixed -> options.put(fixed.key(), fixed.value()));
        binder.bind(distributed, FileLayout.Distributed.class)
                .filter(FileLayout.Distributed::enabled)
                .ifPresent(found -> {
                    options.put("heartbeat.interval", found.failover().heartbeatIntervalMs() + " ms");
                    options.put("heartbeat.timeout", found.failover().failureTimeoutMs() + " ms");
                });
        binder.mapping(flink).ifPresent(mapping -> flatten("", mapping, options));
        return options;
    }

    private void flatten(String prefix, Yaml.Mapping mapping, Map<String, String> options) {
        mapping.entries().forEach((name, value) -> {
            String key = prefix + name;
            if (value instanceof Yaml.Mapping nested) {
                flatten(key + ".", nested, options);
            } else if (value instanceof Yaml.Scalar scalar) {
                FIXED.stream()
                        .filter(fixed ->
                                fixed.key().equals(key) && !fixed.value().equalsIgnoreCase(scalar.text()))
                        .forEach(fixed ->
                                problems.error(value.place(), "must stay " + fixed.value() + ": " + fixed.reason()));
                options.put(key, scalar.text());
            } else if (!(value instanceof Yaml.Broken)) {
                problems.error(
                        value.place(),
                        "must be a single value. Flink takes a list as one text, with ; between its items.");
            }
        });
    }
}
