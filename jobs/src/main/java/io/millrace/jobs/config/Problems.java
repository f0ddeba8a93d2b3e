package io.millrace.jobs.config;

import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** Collects the problems of one file. */
final class Problems {
    private final String file;
    private final Set<Problem> found = new LinkedHashSet<>();
    private int errors;

    Problems(String file) {
        this.file = file;
    }

    void error(Yaml.Place place, String message) {
        found.add(new Problem(true, file, place.line(), place.key(), message));
        errors++;
    }

    void notice(Yaml.Place place, String message) {
        found.add(new Problem(false, file, place.line(), place.key(), message));
    }

    int errorCount() {
        return errors;
    }

    List<Problem> all() {
        return found.stream().sorted(Comparator.comparingInt(Problem::line)).toList();
    }

    void throwIfAny() {
        if (errors > 0) {
            throw new InvalidPipelineException(all());
        }
    }

    /** Adds an error after which nothing more can be read. */
    InvalidPipelineException fatal(int line, String message) {
        error(new Yaml.Place(line, ""), message);
        return new InvalidPipelineException(all());
    }
}
