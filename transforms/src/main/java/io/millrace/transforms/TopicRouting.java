package io.millrace.transforms;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.millrace.api.TableSchema;
import io.millrace.api.plugin.NameTemplate;
import io.millrace.api.plugin.Transform;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import java.util.zip.CRC32;

/**
 * Gives each table of a source its topic.
 *
 * @param fallback the source's topic, for a table that lacks a name that the template uses
 * @param overrides topics of single tables, by bare or qualified name
 */
public record TopicRouting(
        String fallback, NameTemplate template, Normalization normalization, Map<String, String> overrides)
        implements Transform {
    /** What a topic may look like. */
    public static final String TOPIC = "[A-Za-z0-9._-]{1,249}";

    private static final int MAX_LENGTH = 249;

    @Override
    public Plan plan(TableSchema input) {
        return Plan.relabel(input.withTopic(topic(input)));
    }

    @Override
    public List<String> topics() {
        return Stream.concat(Stream.of(withFallback().fill("*"), fallback), overrides.values().stream())
                .distinct()
                .toList();
    }

    private NameTemplate withFallback() {
        return new NameTemplate(template.text().replace("{topic}", fallback));
    }

    private String topic(TableSchema schema) {
        String override = overrides.getOrDefault(
                schema.id().toString(), overrides.get(schema.id().table()));
        if (override != null) {
            return override;
        }
        NameTemplate filled = withFallback();
        return filled.appliesTo(schema) ? shorten(filled.expand(schema, normalization::apply)) : fallback;
    }

    private static String shorten(String topic) {
        if (topic.length() <= MAX_LENGTH) {
            return topic;
        }
        CRC32 checksum = new CRC32();
        checksum.update(topic.getBytes(UTF_8));
        String suffix = "_" + HexFormat.of().toHexDigits((int) checksum.getValue());
        return topic.substring(0, MAX_LENGTH - suffix.length()) + suffix;
    }
}
