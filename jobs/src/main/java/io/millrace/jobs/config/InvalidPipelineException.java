package io.millrace.jobs.config;

import static java.util.stream.Collectors.joining;

import java.util.List;

/** A pipeline file that cannot be used, with all its problems. */
public final class InvalidPipelineException extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final transient List<Problem> problems;

    InvalidPipelineException(List<Problem> problems) {
        super(problems.stream().filter(Problem::error).map(Problem::toString).collect(joining("\n")));
        this.problems = List.copyOf(problems);
    }

    public List<Problem> problems() {
        return problems;
    }
}
