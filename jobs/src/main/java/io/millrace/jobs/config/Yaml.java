package io.millrace.jobs.config;

import static java.util.stream.Collectors.joining;

import io.millrace.transforms.Value;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/** A YAML value that knows where it stands. A scalar stays text until an option gives it a type. */
public sealed interface Yaml {
    /** A line, and the path of keys that leads there. */
    record Place(int line, String key) {
        Place child(int childLine, String name) {
            return new Place(childLine, key.isEmpty() ? name : key + "." + name);
        }
    }

    Place place();

    /** Returns it as JSON text, in which a plain number keeps its digits. */
    default String toJson() {
        if (this instanceof Scalar scalar) {
            return scalar.plain() && scalar.text().matches("true|false|-?(0|[1-9]\\d*)(\\.\\d+)?")
                    ? scalar.text()
                    : Value.string(scalar.text()).json();
        }
        if (this instanceof Sequence sequence) {
            return sequence.items().stream().map(Yaml::toJson).collect(joining(",", "[", "]"));
        }
        return this instanceof Mapping mapping
                ? mapping.entries().entrySet().stream()
                        .map(entry -> Value.string(entry.getKey()).json() + ":"
                                + entry.getValue().toJson())
                        .collect(joining(",", "{", "}"))
                : "null";
    }

    /**
     * A single value.
     *
     * @param plain whether it stood without quotes or variables
     */
    record Scalar(Place place, String text, boolean plain) implements Yaml {}

    /** A key with no value. */
    record Empty(Place place) implements Yaml {}

    /** A value whose problem has been reported. */
    record Broken(Place place) implements Yaml {}

    /** A list. */
    record Sequence(Place place, List<Yaml> items) implements Yaml {}

    /** A map, in the file's order. */
    record Mapping(Place place, Map<String, Yaml> entries) implements Yaml {
        Mapping select(Predicate<String> wanted) {
            Map<String, Yaml> kept = new LinkedHashMap<>(entries);
            kept.keySet().removeIf(wanted.negate());
            return new Mapping(place, kept);
        }

        Yaml child(String key) {
            return entries.getOrDefault(key, new Empty(placeOf(key)));
        }

        Place placeOf(String key) {
            Yaml value = entries.get(key);
            return value != null ? value.place() : place.child(place.line(), key);
        }
    }
}
