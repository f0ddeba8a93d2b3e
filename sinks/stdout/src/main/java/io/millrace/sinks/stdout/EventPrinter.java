package io.millrace.sinks.stdout;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonGenerator;
import io.millrace.api.Change;
import io.millrace.schemas.EventJson;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;

/** Formats events, each ending in a line break. */
final class EventPrinter {
    private final StdoutOptions options;
    private final boolean colored;
    private final EventJson eventJson;

    EventPrinter(StdoutOptions options, boolean terminal) {
        this.options = options;
        this.colored = terminal && options.color();
        this.eventJson = new EventJson(options.includeMetadata(), options.includeTimestamp());
    }

    void print(Change change, String type, OutputStream output) throws IOException {
        try (JsonGenerator json = EventJson.generator(output)) {
            switch (options.format()) {
                case JSON -> eventJson.write(change, json);
                case PRETTY -> {
                    json.writeRaw(paint(type) + " " + stream(change) + "\n");
                    eventJson.write(change, json.useDefaultPrettyPrinter());
                }
                case TEXT -> printFields(change, paint(type), ' ', json);
                case TSV -> printFields(change, type, '\t', json);
            }
            json.writeRaw('\n');
        }
    }

    private void printFields(Change change, String type, char separator, JsonGenerator json) throws IOException {
        if (options.includeTimestamp()) {
            json.writeRaw(EventJson.timestamp(change) + separator);
        }
        json.writeRaw(type + separator + stream(change) + separator);
        // A JSON column keeps its white space, which may hold tabs.
        ByteArrayOutputStream data = new ByteArrayOutputStream();
        try (JsonGenerator nested = EventJson.generator(data)) {
            EventJson.writeData(change, nested);
        }
        json.writeRaw(data.toString(UTF_8).replace('\t', ' '));
        if (options.includeMetadata()) {
            json.writeRaw(separator);
            EventJson.writeMetadata(change, json);
        }
    }

    private static String stream(Change change) {
        return change.schema().id().toString().replaceAll("\\p{Cntrl}", "?");
    }

    private String paint(String type) {
        if (!colored) {
            return type;
        }
        int color =
                switch (type) {
                    case "update" -> 33;
                    case "delete", "tombstone", "truncate" -> 31;
                    default -> 32;
                };
        return "\u001b[" + color + "m" + type + "\u001b[0m";
    }
}
