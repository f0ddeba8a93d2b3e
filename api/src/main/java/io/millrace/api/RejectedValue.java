package io.millrace.api;

/**
 * A value that a step cannot represent. The job adds table and key, and then stops or stores a dead letter. The reason
 * never quotes the value.
 */
public final class RejectedValue extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final String column;
    private final String reason;

    public RejectedValue(String column, String reason) {
        super(reason, null, false, false);
        this.column = column;
        this.reason = reason;
    }

    /** For code that does not know the column; its caller adds that with {@link #in}. */
    public RejectedValue(String reason) {
        this("", reason);
    }

    public RejectedValue in(String name) {
        return column.isEmpty() ? new RejectedValue(name, reason) : this;
    }

    public String column() {
        return column;
    }

    public String reason() {
        return reason;
    }
}
