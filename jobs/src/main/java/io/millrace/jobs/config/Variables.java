package io.millrace.jobs.config;

import java.nio.file.Path;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Expands <code>${VAR}</code>, <code>${VAR:-default}</code> and <code>${file:path}</code>. <code>$${</code> is a literal <code>${</code>. */
record Variables(Map<String, String> environment) {
    private static final Pattern REFERENCE = Pattern.compile("\\$\\$\\{|\\$\\{([^}]*)(}?)");
    private static final Pattern VARIABLE = Pattern.compile("([A-Za-z_][A-Za-z0-9_]*)(?::-(.*))?", Pattern.DOTALL);

    /**
     * Expands a value. What is put in is not expanded again.
     *
     * @throws IllegalArgumentException with a message that does not quote the value, which may be a secret
     */
    String expand(String text) {
        return REFERENCE
                .matcher(text)
                .replaceAll(match -> Matcher.quoteReplacement(
                        match.group(1) == null
                                ? "${"
                                : resolve(match.group(1), !match.group(2).isEmpty())));
    }

    private String resolve(String reference, boolean closed) {
        if (closed && reference.startsWith("file:")) {
            String path = reference.substring("file:".length());
            try {
                return TextFile.read(Path.of(path)).replaceFirst("\n+\\z", "");
            } catch (TextFile.Unreadable e) {
                throw new IllegalArgumentException(path + ": " + e.getMessage(), e);
            }
        }
        Matcher variable = VARIABLE.matcher(reference);
        if (!closed || !variable.matches()) {
            throw new IllegalArgumentException(
                    "holds a ${ that is not ${VAR}, ${VAR:-default} or ${file:path}. Write $${ for the characters themselves.");
        }
        String value = environment.get(variable.group(1));
        if (variable.group(2) != null && (value == null || value.isEmpty())) {
            return variable.group(2);
        }
        if (value == null) {
            throw new IllegalArgumentException("the environment variable " + variable.group(1)
                    + " is not set. Set it, or write ${" + variable.group(1) + ":-default}.");
        }
        return value;
    }
}
