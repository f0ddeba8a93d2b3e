package io.millrace.transforms;

import io.millrace.api.options.Option;
import java.io.Serializable;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/** Turns the name of a database, schema or table into a part of a topic. */
public record Normalization(
        @Option(value = "The case of each name.", defaultValue = "none")
        CaseConversion caseConversion,

        @Option(value = "Also replace hyphens, and put _ before a leading digit.", defaultValue = "false")
        boolean avroCompatible,

        @Option("The first of these that a name begins with is removed.")
        List<String> stripPrefixes,

        @Option("The first of these that a name ends with is removed.")
        List<String> stripSuffixes)
        implements Serializable {

    private static final Pattern WORD_BOUNDARY = Pattern.compile("(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])");
    private static final Pattern NOT_IN_TOPIC = Pattern.compile("[^A-Za-z0-9_-]");

    /** The cases that a name can be put in. */
    public enum CaseConversion {
        NONE,
        LOWER,
        UPPER,
        SNAKE_CASE,
        KEBAB_CASE
    }

    String apply(String name) {
        String valid = NOT_IN_TOPIC.matcher(strip(name)).replaceAll("_");
        String converted =
                switch (caseConversion) {
                    case NONE -> valid;
                    case LOWER -> valid.toLowerCase(Locale.ROOT);
                    case UPPER -> valid.toUpperCase(Locale.ROOT);
                    case SNAKE_CASE -> words(valid).replace('-', '_');
                    case KEBAB_CASE -> words(valid).replace('_', '-');
                };
        if (!avroCompatible) {
            return converted;
        }
        return (!converted.isEmpty() && Character.isDigit(converted.charAt(0)) ? "_" : "")
                + converted.replace('-', '_');
    }

    private String strip(String name) {
        String rest = stripPrefixes.stream()
                .filter(prefix -> name.startsWith(prefix) && !name.equals(prefix))
                .findFirst()
                .map(prefix -> name.substring(prefix.length()))
                .orElse(name);
        return stripSuffixes.stream()
                .filter(suffix -> rest.endsWith(suffix) && !rest.equals(suffix))
                .findFirst()
                .map(suffix -> rest.substring(0, rest.length() - suffix.length()))
                .orElse(rest);
    }

    private static String words(String name) {
        return WORD_BOUNDARY.matcher(name).replaceAll("_").toLowerCase(Locale.ROOT);
    }
}
