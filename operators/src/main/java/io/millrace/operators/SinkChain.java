package io.millrace.operators;

import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Transform;
import io.millrace.transforms.Subscription;
import io.millrace.transforms.TransformChain;

/** Drops the topics that a sink does not take, and runs its transforms on the rest. */
final class SinkChain extends ChainFunction {
    private static final long serialVersionUID = 1;

    private final Subscription subscription;
    private final TransformChain chain;

    SinkChain(Subscription subscription, TransformChain chain) {
        this.subscription = subscription;
        this.chain = chain;
    }

    @Override
    Transform.Step plan(TableSchema schema) {
        return subscription.takes(schema.topic()) ? chain.plan(schema).step() : (change, output) -> {};
    }
}
