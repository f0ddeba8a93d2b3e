package io.millrace.transforms;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.MillraceException;
import io.millrace.api.Position;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.options.InvalidOptionException;
import io.millrace.transforms.Condition.Truth;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

class ConditionTest {
    private static final TableSchema TABLE = TableSchema.ofChanges(
            new TableId("s", "", "", "t"),
            List.of(new Column(1, "n", DataType.INT32), new Column(2, "s", DataType.STRING)),
            List.of(),
            Position.START);
    private static final List<String> TEXTS = List.of("", "a", "ab", "a'b", "a%", "é😀", "and");

    /** A condition's text, how tightly it binds, and what it means; null is SQL's unknown. */
    private record Sample(String text, int precedence, BiFunction<Integer, String, Boolean> meaning) {
        String within(int outer) {
            return precedence < outer ? "(" + text + ")" : text;
        }
    }

    private static Sample leaf(Random random) {
        int number = random.nextInt(5) - 2;
        String text = TEXTS.get(random.nextInt(TEXTS.size()));
        String quoted = "'" + text.replace("'", "''") + "'";
        return switch (random.nextInt(8)) {
            case 0 -> new Sample("n<=" + number, 3, (n, s) -> n == null ? null : n <= number);
            case 1 -> new Sample("`n` <> " + number + ".0", 3, (n, s) -> n == null ? null : n != number);
            case 2 ->
                new Sample("n not between " + number + " AND 1", 3, (n, s) -> n == null ? null : n < number || n > 1);
            case 3 -> new Sample("s == " + quoted, 3, (n, s) -> s == null ? null : s.equals(text));
            case 4 ->
                new Sample(
                        "s NOT IN (ab, " + quoted + ")",
                        3,
                        (n, s) -> s == null ? null : !s.equals("ab") && !s.equals(text));
            case 5 -> new Sample("s like '%a%_'", 3, (n, s) -> s == null ? null : s.matches(".*a.+"));
            case 6 -> new Sample("\"s\" IS NOT NULL", 3, (n, s) -> s != null);
            default -> new Sample("n > " + (number + 0.5), 3, (n, s) -> n == null ? null : n > number);
        };
    }

    private static Sample sample(Random random, int depth) {
        int kind = depth == 0 ? 3 : random.nextInt(4);
        if (kind == 3) {
            return leaf(random);
        }
        Sample left = sample(random, depth - 1);
        if (kind == 2) {
            return new Sample(
                    "NOT " + left.within(2),
                    2,
                    (n, s) -> left.meaning().apply(n, s) == null
                            ? null
                            : !left.meaning().apply(n, s));
        }
        Sample right = sample(random, depth - 1);
        Boolean decisive = kind == 0;
        return new Sample(left.within(kind) + (decisive ? " or " : "\nAND ") + right.within(kind), kind, (n, s) -> {
            List<Boolean> both =
                    Arrays.asList(left.meaning().apply(n, s), right.meaning().apply(n, s));
            return both.contains(decisive) ? decisive : both.contains(null) ? null : Boolean.valueOf(!decisive);
        });
    }

    @Test
    void randomConditionsMeanWhatSqlSays() {
        Random random = new Random(5);
        for (int round = 0; round < 3000; round++) {
            Sample sample = sample(random, 4);
            Function<Row, Truth> test = new ConditionBinder(TABLE).bind(ConditionParser.parse("c", sample.text()));
            for (int rows = 0; rows < 10; rows++) {
                Integer n = random.nextInt(4) == 0 ? null : random.nextInt(5) - 2;
                String s = random.nextInt(4) == 0 ? null : TEXTS.get(random.nextInt(TEXTS.size()));
                RowBuilder row = new RowBuilder().start(2);
                Value.add(s == null ? null : Value.string(s), n == null ? row.addNull() : row.addLong(n));
                Boolean expected = sample.meaning().apply(n, s);
                assertThat(test.apply(row.build()))
                        .as("%s for %s, %s", sample.text(), n, s)
                        .isEqualTo(expected == null ? Truth.UNKNOWN : Truth.of(expected));
            }
        }
    }

    @Test
    void damagedConditionsAreParsedOrCleanlyRefused() {
        Random random = new Random(6);
        int refused = 0;
        for (int round = 0; round < 10_000; round++) {
            StringBuilder text = new StringBuilder(sample(random, 3).text());
            int at = random.nextInt(text.length());
            text.replace(
                    at,
                    Math.min(text.length(), at + random.nextInt(4)),
                    String.valueOf("()'\"`,=!<[] \\x1".charAt(random.nextInt(15))));
            try {
                assertThat(new ConditionBinder(TABLE).bind(ConditionParser.parse("c", text.toString())))
                        .isNotNull();
            } catch (InvalidOptionException | MillraceException e) {
                refused++;
            }
        }
        assertThat(refused).isBetween(5000, 9999);
    }

    @Test
    void faultsNameTheirPlace() {
        assertThatThrownBy(() -> ConditionParser.parse("c", "a = 1 b = 2"))
                .hasMessage("at character 7, expected AND, OR or the end");
        assertThatThrownBy(() -> ConditionParser.parse("c", "a = NULL")).hasMessageContaining("write IS NULL");
        assertThatThrownBy(() -> ConditionParser.parse("c", "(".repeat(100_000)))
                .hasMessageContaining("nested more than");
    }
}
