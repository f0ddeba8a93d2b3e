package io.millrace.jobs.run;

import io.millrace.api.MillraceException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.flink.util.SerializedThrowable;

/** Finds what to tell the user in the layers of exceptions that Flink wraps around a failure. */
public final class Failures {
    private static final int MAX_CAUSES = 50;

    private Failures() {}

    public static Optional<MillraceException> ours(Throwable failure) {
        return causes(failure).stream()
                .filter(MillraceException.class::isInstance)
                .map(MillraceException.class::cast)
                .findFirst();
    }

    /** Returns Millrace's own message if there is one, and else the deepest cause. */
    public static String describe(Throwable failure) {
        List<Throwable> causes = causes(failure);
        Throwable deepest = causes.get(causes.size() - 1);
        String text = ours(failure)
                .map(Throwable::getMessage)
                .orElse(deepest.getClass().getSimpleName()
                        + (deepest.getMessage() == null ? "" : ": " + deepest.getMessage()));
        if (text.contains("Cannot map checkpoint/savepoint state")) {
            return "The saved state holds a source or sink that the file no longer has under that name, or deduplication or dead letters that it has turned off. Put it back, or drop its state with: flink: {execution.state-recovery.ignore-unclaimed-state: true}";
        }
        return deepest instanceof OutOfMemoryError
                ? text + ". Give Java more memory, as with MILLRACE_JAVA_OPTS=-Xmx4g."
                : text;
    }

    private static List<Throwable> causes(Throwable failure) {
        return Stream.iterate(
                        unwrap(failure),
                        Objects::nonNull,
                        cause -> cause.getCause() == null ? null : unwrap(cause.getCause()))
                .limit(MAX_CAUSES)
                .toList();
    }

    private static Throwable unwrap(Throwable failure) {
        return SerializedThrowable.get(failure, Failures.class.getClassLoader());
    }
}
