package io.millrace.api.plugin;

import io.millrace.api.TableSchema;
import io.millrace.api.options.InvalidOptionException;
import java.io.Serializable;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A name in which {@code {database}}, {@code {schema}}, {@code {table}} and {@code {topic}} are filled in. */
public record NameTemplate(String text) implements Serializable {
    private static final Pattern PLACEHOLDER = Pattern.compile("\\{(database|schema|table|topic)}");

    /**
     * Reads the value of an option.
     *
     * @throws InvalidOptionException if it holds any other brace
     */
    public static NameTemplate parse(String key, String text) {
        NameTemplate template = new NameTemplate(text);
        String literal = template.fill("");
        if (text.isEmpty() || literal.contains("{") || literal.contains("}")) {
            throw new InvalidOptionException(
                    key, "must be a name, in which only {database}, {schema}, {table} and {topic} are filled in");
        }
        return template;
    }

    /** Fills in a table's names, each passed through {@code clean}. A name that the table lacks is empty. */
    public String expand(TableSchema schema, UnaryOperator<String> clean) {
        return PLACEHOLDER
                .matcher(text)
                .replaceAll(match -> Matcher.quoteReplacement(clean.apply(value(match.group(1), schema))));
    }

    /** Puts the same text in place of every placeholder. */
    public String fill(String replacement) {
        return PLACEHOLDER.matcher(text).replaceAll(Matcher.quoteReplacement(replacement));
    }

    /** Whether the table has every name that this template uses. */
    public boolean appliesTo(TableSchema schema) {
        return PLACEHOLDER
                .matcher(text)
                .results()
                .noneMatch(match -> value(match.group(1), schema).isEmpty());
    }

    private static String value(String placeholder, TableSchema schema) {
        return switch (placeholder) {
            case "database" -> schema.id().database();
            case "schema" -> schema.id().schema();
            case "table" -> schema.id().table();
            default -> schema.topic();
        };
    }
}
