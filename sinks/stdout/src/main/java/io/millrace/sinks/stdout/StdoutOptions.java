package io.millrace.sinks.stdout;

import io.millrace.api.options.Option;
import java.io.Serializable;

/** The options of {@code stdout}. */
public record StdoutOptions(
        @Option(
                value =
                        "pretty is indented JSON under a heading; json is one event a line; text is one short line; tsv has the columns timestamp, event type, stream, data and metadata.",
                defaultValue = "pretty")
        Format format,

        @Option(value = "Print the event's id, position, topic and transaction.", defaultValue = "true")
        boolean includeMetadata,

        @Option(value = "Print the commit time.", defaultValue = "true")
        boolean includeTimestamp,

        @Option(value = "Colour the event type in pretty and text, when writing to a terminal.", defaultValue = "true")
        boolean color,

        @Option(
                value = "The most events to print in a second; the job waits for the rest. 0 is no limit.",
                defaultValue = "0",
                min = 0)
        int rateLimit)
        implements Serializable {

    /** How an event is printed. */
    public enum Format {
        PRETTY,
        JSON,
        TEXT,
        TSV
    }
}
