package io.millrace.api.plugin;

/** What a sink promises after a crash. */
public enum Guarantee {
    /** Changes are committed with the checkpoint. */
    EXACTLY_ONCE,
    /** Replays converge on the key. */
    IDEMPOTENT,
    /** A change may arrive again, with the same event id. */
    AT_LEAST_ONCE
}
