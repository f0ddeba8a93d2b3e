package io.millrace.operators;

import io.millrace.api.Change;
import org.apache.flink.api.java.functions.KeySelector;

/** Sorts changes into the lanes of a shuffle, numbered from 0 to below {@link Lanes#COUNT}. */
interface LaneFunction extends KeySelector<Change, Integer> {
    @Override
    Integer getKey(Change change);
}
