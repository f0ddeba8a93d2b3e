package io.millrace.jobs.plan;

import io.millrace.api.plugin.SinkContext;
import io.millrace.api.plugin.SourceContext;
import java.io.Serializable;

/** One start of a job. */
public record Run(String id, boolean untilCaughtUp, boolean resuming, boolean embedded) implements Serializable {
    public static Run start(boolean untilCaughtUp, boolean resuming, boolean embedded) {
        return new Run(java.util.UUID.randomUUID().toString(), untilCaughtUp, resuming, embedded);
    }

    /** Returns what the source or sink of a name is told. */
    public Context context(String name) {
        return context(name, Integer.MAX_VALUE);
    }

    Context context(String name, int maxBatchSize) {
        return new Context(name, id, untilCaughtUp, resuming, embedded, maxBatchSize);
    }

    /** What a source or sink is told. */
    public record Context(
            @Override String name,
            @Override String runId,
            @Override boolean untilCaughtUp,
            @Override boolean resuming,
            @Override boolean embedded,
            @Override int maxBatchSize)
            implements SourceContext, SinkContext {}
}
