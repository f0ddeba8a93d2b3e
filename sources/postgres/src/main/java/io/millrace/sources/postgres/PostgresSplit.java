package io.millrace.sources.postgres;

import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import java.io.Serializable;
import java.util.List;
import org.apache.flink.api.connector.source.SourceSplit;

/** Work that a reader holds. Each says what is left to do, so progress is a new split with the same id. */
@JsonTypeInfo(use = JsonTypeInfo.Id.NAME, property = "kind")
@JsonSubTypes({
    @JsonSubTypes.Type(value = PostgresSplit.Openings.class, name = "openings"),
    @JsonSubTypes.Type(value = PostgresSplit.Chunk.class, name = "chunk"),
    @JsonSubTypes.Type(value = PostgresSplit.Log.class, name = "log")
})
sealed interface PostgresSplit extends SourceSplit, Serializable {
    /** Emit the opening changes of all copies. */
    record Openings(String splitId, List<Entry> pending) implements PostgresSplit {
        record Entry(TrackedTable table, TableCopy.Opening opening) implements Serializable {}
    }

    /** Read some pages of a table under an exported snapshot. */
    record Chunk(String splitId, TrackedTable table, TableCopy.PageRange range, String snapshot)
            implements PostgresSplit {
        Chunk from(long place) {
            return new Chunk(splitId, table, range.between(place, range.to()), snapshot);
        }
    }

    /** Follow the log. */
    record Log(String splitId, LogPosition position, List<TrackedTable> tables) implements PostgresSplit {}
}
