package io.millrace.transforms;

import java.util.List;

/** A parsed condition. */
sealed interface Condition {
    /** SQL's three values, in the order in which AND takes the lesser and OR the greater. */
    enum Truth {
        FALSE,
        UNKNOWN,
        TRUE;

        static Truth of(boolean value) {
            return value ? TRUE : FALSE;
        }

        Truth not() {
            return this == UNKNOWN ? UNKNOWN : of(this == FALSE);
        }
    }

    /** What stands on the right of a comparison. */
    record Operand(Kind kind, String text) {
        enum Kind {
            TEXT,
            NUMBER,
            BOOLEAN,
            BARE_WORD,
            FIELD
        }
    }

    /** Compares a field with a plain YAML value. */
    static Condition equalTo(String field, Object value) {
        Operand.Kind kind = value instanceof Boolean
                ? Operand.Kind.BOOLEAN
                : value instanceof Number ? Operand.Kind.NUMBER : Operand.Kind.TEXT;
        return new Compare(field, "=", new Operand(kind, value.toString()));
    }

    record Constant(boolean value) implements Condition {}

    record Not(Condition inner) implements Condition {}

    record And(List<Condition> parts) implements Condition {}

    record Or(List<Condition> parts) implements Condition {}

    record IsNull(String field) implements Condition {}

    /** The operator is one of {@code = != < <= > >=}. */
    record Compare(String field, String operator, Operand operand) implements Condition {}

    /**
     * The regular expression is searched for.
     *
     * @param anyType whether it also applies to the text of a value that is not a string
     */
    record Matches(String field, String regex, boolean anyType) implements Condition {}
}
