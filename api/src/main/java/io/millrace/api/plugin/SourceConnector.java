package io.millrace.api.plugin;

import io.millrace.api.Change;
import io.millrace.api.TableId;
import java.util.List;
import org.apache.flink.api.connector.source.Source;

/** Reads changes from one kind of system. Only the Flink source may change anything there. */
public interface SourceConnector<O extends Record> extends Plugin<O> {
    /** Looks at the live system. A system that cannot be reached is a finding, not an exception. */
    Inspection inspect(O options, SourceContext context);

    /** Returns up to {@code limit} changes of one of the inspected tables, and moves no position. */
    List<Change> sample(O options, SourceContext context, TableId table, int limit);

    /**
     * Creates the Flink source. It never ends its input, since Flink discards the checkpoints of a finished job; it
     * reports through {@link SourceStatus} that it has no more to give.
     */
    Source<Change, ?, ?> createSource(O options, SourceContext context);

    /** Is called once an embedded job has stopped cleanly. */
    default void stopped(O options) {}
}
