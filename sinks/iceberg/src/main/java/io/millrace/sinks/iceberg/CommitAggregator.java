package io.millrace.sinks.iceberg;

import java.util.LinkedHashMap;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.streaming.api.connector.sink2.CommittableMessage;
import org.apache.flink.streaming.api.connector.sink2.CommittableSummary;
import org.apache.flink.streaming.api.connector.sink2.CommittableWithLineage;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.BoundedOneInput;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.iceberg.catalog.TableIdentifier;

/** Joins the files of all writers into one marked commit for each table and checkpoint. It holds nothing across a barrier. */
final class CommitAggregator extends AbstractStreamOperator<CommittableMessage<TableCommit>>
        implements OneInputStreamOperator<CommittableMessage<TableCommit>, CommittableMessage<TableCommit>>,
                BoundedOneInput {
    private static final long serialVersionUID = 1;

    private final LinkedHashMap<TableIdentifier, TableCommit> commits = new LinkedHashMap<>();
    private String epoch = "";
    private long startedMillis;
    private long lastCheckpoint;
    private boolean ended;

    @Override
    public void initializeState(StateInitializationContext context) {
        epoch = Long.toUnsignedString(new java.security.SecureRandom().nextLong(), Character.MAX_RADIX);
        startedMillis = System.currentTimeMillis();
        lastCheckpoint = context.getRestoredCheckpointId().orElse(0);
    }

    @Override
    public void processElement(StreamRecord<CommittableMessage<TableCommit>> record) {
        if (record.getValue() instanceof CommittableWithLineage<TableCommit> message) {
            commits.merge(message.getCommittable().identifier(), message.getCommittable(), TableCommit::merge);
        }
    }

    @Override
    public void prepareSnapshotPreBarrier(long checkpointId) {
        if (ended) {
            return;
        }
        lastCheckpoint = checkpointId;
        output.collect(new StreamRecord<>(new CommittableSummary<>(0, 1, checkpointId, commits.size(), 0)));
        for (TableCommit commit : commits.values()) {
            output.collect(new StreamRecord<>(new CommittableWithLineage<>(
                    commit.withMark(new CommitMark(epoch, checkpointId, startedMillis)), checkpointId, 0)));
        }
        commits.clear();
    }

    @Override
    public void endInput() {
        prepareSnapshotPreBarrier(lastCheckpoint + 1);
        ended = true;
    }
}
