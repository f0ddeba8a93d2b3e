package io.millrace.api.options;

import java.io.Serializable;

/** An option's value that must not be printed. */
public record Secret(String reveal) implements Serializable {
    @Override
    public String toString() {
        return "******";
    }
}
