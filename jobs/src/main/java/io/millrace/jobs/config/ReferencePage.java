package io.millrace.jobs.config;

import io.millrace.api.options.Option;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Derives the reference of all options from their records. */
public final class ReferencePage {
    /**
     * One option.
     *
     * @param key with the keys of the maps around it
     * @param fallback its default, "required", or empty
     */
    public record Line(String key, String type, String fallback, String description) {}

    private ReferencePage() {}

    public static List<Line> lines(Class<?> record) {
        List<Line> lines = new ArrayList<>();
        add(record, "", lines);
        return lines;
    }

    private static void add(Class<?> record, String prefix, List<Line> lines) {
        for (OptionSpec spec : OptionSpec.of(record)) {
            Option option = spec.option();
            String aliases =
                    option.aliases().length == 0 ? "" : " Also spelt " + String.join(" or ", option.aliases()) + ".";
            Type type = spec.valueType();
            lines.add(new Line(
                    prefix + spec.key(),
                    typeName(type),
                    spec.required() ? "required" : option.defaultValue(),
                    option.value() + aliases));
            Class<?> raw = OptionSpec.raw(type);
            Type inner = raw == List.class || raw == Map.class ? OptionSpec.content(type) : type;
            if (OptionSpec.isOptionsRecord(inner) && !option.value().startsWith("The same as ")) {
                add(
                        OptionSpec.raw(inner),
                        prefix + spec.key() + (raw == List.class ? "[]." : raw == Map.class ? ".*." : "."),
                        lines);
            }
        }
        OptionSpec.needless(record)
                .forEach((key, reason) -> lines.add(new Line(prefix + key, "", "", "Not needed: " + reason + ".")));
    }

    private static String typeName(Type type) {
        Class<?> raw = OptionSpec.raw(type);
        if (raw.isEnum()) {
            return String.join(", ", OptionSpec.choices(raw));
        }
        if (raw == List.class) {
            return "list";
        }
        if (raw == Yaml.class || raw == Object.class) {
            return "";
        }
        return raw == Map.class || OptionSpec.isOptionsRecord(raw) ? "map" : scalarName(raw);
    }

    static String scalarName(Class<?> type) {
        String name = type.getSimpleName().toLowerCase(Locale.ROOT);
        return switch (name) {
            case "int", "long" -> "integer";
            case "double" -> "number";
            default -> name;
        };
    }

    public static String markdown(Plugins plugins) {
        StringBuilder page = new StringBuilder(
                "# Options\n\nThis page is the output of `./millrace spec --markdown`. [Pipeline file](pipeline-file.md) explains how the parts fit.\n");
        section(page, "Top level", "", FileLayout.Top.class);
        section(page, "`settings`", "", Settings.class);
        section(page, "`distributed`", "", FileLayout.Distributed.class);
        section(page, "Each source", "", FileLayout.Source.class);
        section(page, "Each source, inside `config`", "", FileLayout.Shared.class);
        section(page, "Each sink", "", FileLayout.Sink.class);
        section(page, "Each transform", "", FileLayout.Step.class);
        plugins.byKind()
                .forEach((kind, all) -> all.forEach(plugin -> section(
                        page,
                        "`" + plugin.name() + "` " + kind,
                        escape(plugin.description()) + "\n\n",
                        plugin.optionsType())));
        return page.toString();
    }

    private static void section(StringBuilder page, String title, String introduction, Class<?> record) {
        page.append("\n## ")
                .append(title)
                .append("\n\n")
                .append(introduction)
                .append("| Key | Type | Default | Meaning |\n|---|---|---|---|\n");
        for (Line line : lines(record)) {
            String fallback = line.fallback().isEmpty() || line.fallback().equals("required")
                    ? line.fallback()
                    : "`" + line.fallback() + "`";
            page.append("| `%s` | %s | %s | %s |\n"
                    .formatted(line.key(), line.type(), fallback, escape(line.description())));
        }
    }

    private static String escape(String text) {
        return text.replaceAll("[*<|]", "\\\\$0");
    }
}
