package io.millrace.operators;

import io.millrace.api.Change;
import io.millrace.api.Operation;
import io.millrace.api.TableSchema;
import org.apache.flink.api.common.functions.Partitioner;

/**
 * Sorts changes into a fixed number of lanes, and lanes into writers. All changes of one key share a lane, and so do
 * the log's changes of a table without a key.
 */
record Lanes() implements LaneFunction, Partitioner<Integer> {

    /** Divides evenly by most parallelisms. */
    static final int COUNT = 720;

    static int of(Change change) {
        TableSchema schema = change.schema();
        int hash = schema.id().table().hashCode();
        if (change.operation().hasRow() && schema.hasKey()) {
            hash += change.key().hashCode();
        } else if (change.operation() == Operation.SNAPSHOT) {
            hash += Long.hashCode(change.position().minor());
        }
        return Math.floorMod(hash, COUNT);
    }

    @Override
    public Integer getKey(Change change) {
        return of(change);
    }

    @Override
    public int partition(Integer lane, int writers) {
        return lane % writers;
    }
}
