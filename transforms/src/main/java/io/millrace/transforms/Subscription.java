package io.millrace.transforms;

import java.io.Serializable;
import java.util.List;

/** The topics that a sink takes: globs in which {@code *} is any text, dots included, and {@code ?} one character. */
public record Subscription(List<String> globs) implements Serializable {
    public boolean takes(String topic) {
        return globs.stream().anyMatch(glob -> overlap(glob, topic));
    }

    /** Whether some topic matches both globs. A plain topic is a glob too. */
    public static boolean overlap(String first, String second) {
        // reached[i][j]: some text matches the first i characters of one glob and the first j of the other.
        boolean[][] reached = new boolean[first.length() + 2][second.length() + 2];
        reached[0][0] = true;
        for (int i = 0; i <= first.length(); i++) {
            for (int j = 0; j <= second.length(); j++) {
                if (!reached[i][j]) {
                    continue;
                }
                char left = i < first.length() ? first.charAt(i) : 0;
                char right = j < second.length() ? second.charAt(j) : 0;
                if (left == '*' || right == '*') {
                    reached[i + 1][j] = true;
                    reached[i][j + 1] = true;
                } else if (left == right || left == '?' || right == '?') {
                    reached[i + 1][j + 1] = true;
                }
            }
        }
        return reached[first.length()][second.length()];
    }
}
