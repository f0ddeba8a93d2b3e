package io.millrace.jobs.config;

/**
 * Something wrong with a pipeline file, or a notice about it.
 *
 * @param line counted from 1; 0 for the file as a whole
 * @param key the path of keys; empty for the file as a whole
 */
public record Problem(boolean error, String file, int line, String key, String message) {
    @Override
    public String toString() {
        return file + (line > 0 ? ":" + line : "") + ": " + (error ? "" : "notice: ")
                + (key.isEmpty() ? "" : key + ": ") + message;
    }
}
