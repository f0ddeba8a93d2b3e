package io.millrace.operators;

import java.io.IOException;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.runtime.taskexecutor.GlobalAggregateManager;

/** Draws on a token bucket that the job manager keeps for all subtasks, by its one clock. Tokens come in small leases, to spare calls. */
final class JobWideBucket {
    private static final int LEASES_PER_SECOND = 50;

    private final GlobalAggregateManager manager;
    private final String name;
    private final RateLimit limit;
    private final int leaseSize;
    private int leased;

    JobWideBucket(GlobalAggregateManager manager, String name, RateLimit limit) {
        this.manager = manager;
        this.name = name;
        this.limit = limit;
        this.leaseSize = (int) Math.max(1, Math.min((double) limit.capacity(), limit.perSecond()) / LEASES_PER_SECOND);
    }

    /** Takes a token, and returns the nanoseconds until it is due. */
    long take() throws IOException {
        if (limit.perSecond() == 0 || leased-- > 0) {
            return 0;
        }
        leased = leaseSize - 1;
        return manager.updateGlobalAggregate(name, leaseSize, new Ledger(limit));
    }

    /** The accumulator holds the tokens, which go below 0 as they are promised, and the time of that count. */
    record Ledger(RateLimit limit) implements AggregateFunction<Integer, double[], Long> {
        @Override
        public double[] createAccumulator() {
            return new double[] {limit.capacity(), (double) System.nanoTime()};
        }

        @Override
        public double[] add(Integer wanted, double[] bucket) {
            return draw(wanted, bucket, (double) System.nanoTime());
        }

        double[] draw(int wanted, double[] bucket, double nanos) {
            return new double[] {
                Math.min((double) limit.capacity(), bucket[0] + (nanos - bucket[1]) * limit.perSecond() / 1e9) - wanted,
                nanos
            };
        }

        @Override
        public Long getResult(double[] bucket) {
            return (long) Math.ceil(Math.max(0, -bucket[0]) * 1e9 / limit.perSecond());
        }

        @Override
        public double[] merge(double[] first, double[] second) {
            throw new UnsupportedOperationException("there is one bucket");
        }
    }
}
