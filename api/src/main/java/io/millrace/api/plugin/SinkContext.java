package io.millrace.api.plugin;

import java.io.Serializable;

/** What a sink knows of its job. Millrace implements this, and may add methods. */
public interface SinkContext extends Serializable {
    /** Returns the sink's name in the pipeline file. */
    String name();

    /** Differs for each start of the job, and stays the same when Flink restarts it after a failure. */
    String runId();
}
