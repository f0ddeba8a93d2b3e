package io.millrace.api.options;

/** Thrown by the constructor of an options record. The user sees the message at the key's line in the file. */
public final class InvalidOptionException extends IllegalArgumentException {
    private static final long serialVersionUID = 1;

    private final String key;

    public InvalidOptionException(String key, String message) {
        super(message);
        this.key = key;
    }

    public String key() {
        return key;
    }
}
