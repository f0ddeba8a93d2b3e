package io.millrace.transforms;

import io.millrace.api.options.InvalidOptionException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Parses the condition language, by recursive descent. */
final class ConditionParser {
    private static final int MAX_DEPTH = 100;
    private static final Pattern NUMBER = Pattern.compile("[+-]?\\d+(\\.\\d+)?([eE][+-]?\\d{1,3})?");
    private static final Pattern TOKEN = Pattern.compile(
            "\\G\\s*+('(?:[^']++|'')*+'|\"(?:[^\"]++|\"\")*+\"|`[^`]++`|<=|>=|<>|!=|==|[=<>()\\[\\],]|[^\\s'\"`=<>!()\\[\\],]++)");
    private static final Set<String> RESERVED =
            Set.of("and", "or", "not", "in", "is", "like", "ilike", "between", "matches", "null");

    private record Token(String text, int column) {}

    private final String key;
    private final Deque<Token> tokens = new ArrayDeque<>();
    private int depth;

    private ConditionParser(String key) {
        this.key = key;
    }

    /**
     * Parses the value of an option.
     *
     * @throws InvalidOptionException with the place of the fault
     */
    static Condition parse(String key, String text) {
        ConditionParser parser = new ConditionParser(key);
        Matcher matcher = TOKEN.matcher(text);
        int end = 0;
        for (; matcher.find(); end = matcher.end()) {
            parser.tokens.add(new Token(matcher.group(1), matcher.start(1) + 1));
        }
        if (!text.substring(end).isBlank()) {
            throw new InvalidOptionException(key, "has an unclosed quote or a stray character after character " + end);
        }
        Condition condition = parser.or();
        if (!parser.tokens.isEmpty()) {
            throw parser.expected("AND, OR or the end");
        }
        return condition;
    }

    private Condition or() {
        List<Condition> parts = new ArrayList<>(List.of(and()));
        while (take("or")) {
            parts.add(and());
        }
        return parts.size() == 1 ? parts.get(0) : new Condition.Or(parts);
    }

    private Condition and() {
        List<Condition> parts = new ArrayList<>(List.of(unary()));
        while (take("and")) {
            parts.add(unary());
        }
        return parts.size() == 1 ? parts.get(0) : new Condition.And(parts);
    }

    private Condition unary() {
        if (++depth > MAX_DEPTH) {
            throw new InvalidOptionException(key, "is nested more than " + MAX_DEPTH + " levels deep");
        }
        Condition condition;
        if (take("not")) {
            condition = new Condition.Not(unary());
        } else if (take("(")) {
            condition = or();
            require(")");
        } else if (peek("true") || peek("false")) {
            condition = new Condition.Constant(tokens.removeFirst().text().equalsIgnoreCase("true"));
        } else {
            condition = test(unquote(value("a field")));
        }
        depth--;
        return condition;
    }

    private Condition test(String field) {
        for (String operator : List.of("=", "==", "!=", "<>", "<", "<=", ">", ">=")) {
            if (take(operator)) {
                return new Condition.Compare(field, operator.replace("==", "=").replace("<>", "!="), operand());
            }
        }
        if (take("is")) {
            boolean not = take("not");
            require("null");
            return negate(not, new Condition.IsNull(field));
        }
        if (peek("is_null") || peek("is_not_null")) {
            boolean not = tokens.removeFirst().text().equalsIgnoreCase("is_not_null");
            // This spelling is often written with a third word that means nothing.
            if (peek("true") || peek("null") || peek("_")) {
                tokens.removeFirst();
            }
            return negate(not, new Condition.IsNull(field));
        }
        boolean not = take("not");
        Optional<Condition> word = wordTest(field);
        if (word.isEmpty() && not) {
            throw expected("IN, BETWEEN, LIKE or matches");
        }
        return negate(
                not,
                word.orElse(new Condition.Compare(
                        field, "=", new Condition.Operand(Condition.Operand.Kind.BOOLEAN, "true"))));
    }

    private Optional<Condition> wordTest(String field) {
        if (take("in")) {
            String close = take("[") ? "]" : ")";
            if (close.equals(")")) {
                require("(");
            }
            List<Condition> choices = new ArrayList<>();
            do {
                choices.add(new Condition.Compare(field, "=", operand()));
            } while (take(","));
            require(close);
            return Optional.of(new Condition.Or(choices));
        }
        if (take("between")) {
            Condition least = new Condition.Compare(field, ">=", operand());
            require("and");
            return Optional.of(new Condition.And(List.of(least, new Condition.Compare(field, "<=", operand()))));
        }
        if (peek("like") || peek("ilike")) {
            String flags = tokens.removeFirst().text().equalsIgnoreCase("ilike") ? "(?siu)" : "(?s)";
            return Optional.of(new Condition.Matches(field, flags + like(unquote(value("a pattern"))), false));
        }
        return take("matches")
                ? Optional.of(new Condition.Matches(
                        field,
                        SimpleType.regex(key, unquote(value("a regular expression")))
                                .pattern(),
                        false))
                : Optional.empty();
    }

    /** Each part before the last takes its first match and keeps it, so no pattern backtracks without bound. */
    private static String like(String pattern) {
        List<StringBuilder> parts = new ArrayList<>(List.of(new StringBuilder()));
        Pattern.compile("\\\\?.", Pattern.DOTALL)
                .matcher(pattern)
                .results()
                .map(java.util.regex.MatchResult::group)
                .forEach(symbol -> {
                    if (symbol.equals("%")) {
                        parts.add(new StringBuilder());
                    } else {
                        parts.get(parts.size() - 1)
                                .append(
                                        symbol.equals("_")
                                                ? "."
                                                : Pattern.quote(
                                                        symbol.length() > 1 && symbol.startsWith("\\")
                                                                ? symbol.substring(1)
                                                                : symbol));
                    }
                });
        StringBuilder regex = new StringBuilder("\\A").append(parts.get(0));
        for (int index = 1; index < parts.size(); index++) {
            regex.append(index < parts.size() - 1 ? "(?>.*?" + parts.get(index) + ")" : ".*" + parts.get(index));
        }
        return regex + "\\z";
    }

    private Condition.Operand operand() {
        if (peek("null")) {
            throw expected("a value; nothing equals NULL, so write IS NULL");
        }
        String text = value("a value");
        Condition.Operand.Kind kind =
                switch (text.charAt(0)) {
                    case '\'', '"' -> Condition.Operand.Kind.TEXT;
                    case '`' -> Condition.Operand.Kind.FIELD;
                    default ->
                        NUMBER.matcher(text).matches()
                                ? Condition.Operand.Kind.NUMBER
                                : text.equalsIgnoreCase("true") || text.equalsIgnoreCase("false")
                                        ? Condition.Operand.Kind.BOOLEAN
                                        : Condition.Operand.Kind.BARE_WORD;
                };
        return new Condition.Operand(kind, unquote(text));
    }

    private String value(String what) {
        if (tokens.isEmpty()
                || "=<>!()[],".indexOf(tokens.getFirst().text().charAt(0)) >= 0
                || RESERVED.contains(tokens.getFirst().text().toLowerCase(Locale.ROOT))) {
            throw expected(what);
        }
        return tokens.removeFirst().text();
    }

    private static String unquote(String text) {
        String quote = text.substring(0, 1);
        return "'\"`".contains(quote) ? text.substring(1, text.length() - 1).replace(quote + quote, quote) : text;
    }

    private static Condition negate(boolean not, Condition condition) {
        return not ? new Condition.Not(condition) : condition;
    }

    private boolean peek(String word) {
        return !tokens.isEmpty() && tokens.getFirst().text().equalsIgnoreCase(word);
    }

    private boolean take(String word) {
        return peek(word) && tokens.poll() != null;
    }

    private void require(String word) {
        if (!take(word)) {
            throw expected(word.toUpperCase(Locale.ROOT));
        }
    }

    private InvalidOptionException expected(String what) {
        return new InvalidOptionException(
                key,
                (tokens.isEmpty()
                                ? "at its end"
                                : "at character " + tokens.getFirst().column()) + ", expected " + what);
    }
}
