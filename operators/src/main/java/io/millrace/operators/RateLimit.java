package io.millrace.operators;

import java.io.Serializable;

/**
 * A token bucket that starts full.
 *
 * @param perSecond the rate at which it fills; 0 for no limit
 * @param capacity how many tokens it holds
 */
public record RateLimit(double perSecond, long capacity) implements Serializable {
    public static final RateLimit NONE = new RateLimit(0, 0);
}
