package io.millrace.transforms;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.JsonNode;
import io.millrace.api.DataType;
import io.millrace.api.RejectedValue;
import io.millrace.api.RowBuilder;
import io.millrace.api.options.InvalidOptionException;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.temporal.TemporalAccessor;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads values and types from text. It never rounds, and throws {@link RejectedValue} instead. */
public final class ValueParser {
    private static final long MICROS_PER_SECOND = 1_000_000;

    private static final Set<String> NOT_FINITE = Set.of("NaN", "Infinity", "-Infinity");
    private static final Pattern DECIMAL_TYPE = Pattern.compile("(?:decimal|numeric)\\((\\d{1,2}), ?(\\d{1,2})\\)");
    private static final Pattern UUID_TEXT = Pattern.compile("\\p{XDigit}{8}(-\\p{XDigit}{4}){3}-\\p{XDigit}{12}");
    private static final Map<String, DataType> TYPE_ALIASES = Map.of(
            "integer",
            DataType.INT64,
            "long",
            DataType.INT64,
            "float",
            DataType.FLOAT64,
            "double",
            DataType.FLOAT64,
            "bool",
            DataType.BOOLEAN);

    private ValueParser() {}

    /** Reads a type as {@code discover} prints it. */
    public static DataType type(String key, String text) {
        String name = text.strip().toLowerCase(Locale.ROOT);
        Matcher decimal = DECIMAL_TYPE.matcher(name);
        try {
            if (decimal.matches()) {
                return DataType.decimal(Integer.parseInt(decimal.group(1)), Integer.parseInt(decimal.group(2)));
            }
            if (name.startsWith("array<") && name.endsWith(">")) {
                return DataType.array(type(key, name.substring("array<".length(), name.length() - 1)));
            }
            return TYPE_ALIASES.containsKey(name)
                    ? TYPE_ALIASES.get(name)
                    : DataType.of(DataType.Kind.valueOf(name.toUpperCase(Locale.ROOT)));
        } catch (IllegalArgumentException e) {
            throw new InvalidOptionException(
                    key,
                    text
                            + " is not a type. The types are boolean, int16, int32, int64, float32, float64, decimal(p,s), decimal_text, string, json, bytes, uuid, date, time, timestamp, timestamp_tz and array<type>.");
        }
    }

    public static @Nullable Value fromJson(String json, DataType type) {
        if (type.kind() == DataType.Kind.JSON) {
            return new Value(type, json);
        }
        try (JsonParser parser = Json.MAPPER.createParser(json)) {
            parser.nextToken();
            return read(parser, type);
        } catch (IOException e) {
            throw Json.invalid();
        }
    }

    /** Takes numbers as the text that they are written with, which keeps a negative zero. */
    private static @Nullable Value read(JsonParser parser, DataType type) throws IOException {
        JsonToken token = parser.currentToken();
        if (token == null) {
            throw Json.invalid();
        }
        if (token == JsonToken.VALUE_NULL) {
            return null;
        }
        if (type.kind() == DataType.Kind.ARRAY) {
            if (token != JsonToken.START_ARRAY) {
                throw rejected(type);
            }
            List<@Nullable Value> elements = new ArrayList<>();
            while (parser.nextToken() != JsonToken.END_ARRAY) {
                elements.add(read(parser, type.element()));
            }
            RowBuilder row = new RowBuilder().start(elements.size());
            elements.forEach(element -> Value.add(element, row));
            return new Value(type, row.build());
        }
        if (token.isStructStart() || type.kind() == DataType.Kind.JSON) {
            return fromText(
                    Json.MAPPER
                            .reader()
                            .without(com.fasterxml.jackson.databind.DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
                            .<JsonNode>readTree(parser)
                            .toString(),
                    type);
        }
        return fromText(parser.getText(), type);
    }

    /** Reads what {@link Value#text} gives. */
    public static Value fromText(String given, DataType type) {
        String text = given.strip();
        try {
            return new Value(
                    type,
                    switch (type.kind()) {
                        case STRING -> given;
                        case JSON -> {
                            Json.parse(text);
                            yield text;
                        }
                        case BOOLEAN -> bool(text.toLowerCase(Locale.ROOT));
                        case INT16 -> (Object) (long) number(text).shortValueExact();
                        case INT32 -> (Object) (long) number(text).intValueExact();
                        case INT64 -> (Object) number(text).longValueExact();
                        case FLOAT32, FLOAT64 -> (Object) floating(text, type);
                        case DECIMAL ->
                            new RowBuilder()
                                    .start(1)
                                    .addDecimal(number(text), type)
                                    .build()
                                    .getDecimal(0, type);
                        case DECIMAL_TEXT ->
                            NOT_FINITE.contains(text) ? text : number(text).toPlainString();
                        case BYTES -> Base64.getDecoder().decode(text);
                        case UUID ->
                            HexFormat.of().parseHex(UUID_TEXT.matcher(text).matches() ? text.replace("-", "") : "?");
                        case DATE ->
                            (Object)
                                    (text.matches("-?infinity")
                                            ? (text.startsWith("-") ? Integer.MIN_VALUE : Integer.MAX_VALUE)
                                            : (long) Math.toIntExact(
                                                    LocalDate.parse(text).toEpochDay()));
                        case TIME ->
                            (Object)
                                    (text.equals("24:00:00")
                                            ? 86_400 * MICROS_PER_SECOND
                                            : micros(LocalDate.EPOCH
                                                    .atTime(LocalTime.parse(text))
                                                    .toInstant(ZoneOffset.UTC)));
                        case TIMESTAMP, TIMESTAMP_TZ -> (Object) timestamp(text, type);
                        case ARRAY ->
                            Optional.ofNullable(fromJson(text, type))
                                    .orElseThrow(() -> rejected(type))
                                    .raw();
                    });
        } catch (IllegalArgumentException | ArithmeticException | DateTimeException e) {
            throw rejected(type);
        }
    }

    private static RejectedValue rejected(DataType type) {
        return new RejectedValue("it is not a value that " + type + " holds exactly");
    }

    private static boolean bool(String text) {
        if (!text.matches("true|t|yes|1|false|f|no|0")) {
            throw rejected(DataType.BOOLEAN);
        }
        return text.matches("true|t|yes|1");
    }

    private static BigDecimal number(String text) {
        BigDecimal number = new BigDecimal(text);
        if (Math.abs((long) number.scale()) > Json.MAX_DIGITS) {
            throw new ArithmeticException();
        }
        return number;
    }

    /** A float holds a number if it gives back the digits that were written. */
    private static double floating(String text, DataType type) {
        if (NOT_FINITE.contains(text)) {
            return Double.parseDouble(text);
        }
        BigDecimal exact = number(text).stripTrailingZeros();
        double value = type.kind() == DataType.Kind.FLOAT32 ? Float.parseFloat(text) : Double.parseDouble(text);
        // Java 17 does not always print the shortest digits, so rounding to as many as were written counts too.
        if (Double.isInfinite(value)
                || (new BigDecimal(value)
                                        .round(new java.math.MathContext(exact.precision()))
                                        .compareTo(exact)
                                != 0
                        && !printsAs(value, exact, type))) {
            throw rejected(type);
        }
        return value;
    }

    private static boolean printsAs(double value, BigDecimal exact, DataType type) {
        return new BigDecimal(new Value(type, value).text()).compareTo(exact) == 0;
    }

    /** A time with no zone counts as UTC. One with a zone is no plain timestamp, unless that zone is UTC. */
    private static long timestamp(String text, DataType type) {
        if (text.matches("-?infinity")) {
            return text.startsWith("-") ? Long.MIN_VALUE : Long.MAX_VALUE;
        }
        TemporalAccessor time = dateTime(text);
        OffsetDateTime zoned =
                time instanceof OffsetDateTime given ? given : ((LocalDateTime) time).atOffset(ZoneOffset.UTC);
        if (type.kind() == DataType.Kind.TIMESTAMP && !zoned.getOffset().equals(ZoneOffset.UTC)) {
            throw rejected(type);
        }
        return micros(zoned.toInstant());
    }

    /** Reads ISO 8601, also with a space for the T or with no time, as an {@link OffsetDateTime} or a {@link LocalDateTime}. */
    static TemporalAccessor dateTime(String text) {
        String iso = text.replaceFirst("(?<=\\d) (?=\\d)", "T").replaceFirst("(T.*[+-]\\d\\d)$", "$1:00");
        return iso.contains("T")
                ? DateTimeFormatter.ISO_DATE_TIME.parseBest(iso, OffsetDateTime::from, LocalDateTime::from)
                : LocalDate.parse(iso).atStartOfDay();
    }

    static long micros(Instant instant) {
        if (instant.getNano() % 1000 != 0) {
            throw new ArithmeticException();
        }
        return Math.addExact(Math.multiplyExact(instant.getEpochSecond(), MICROS_PER_SECOND), instant.getNano() / 1000);
    }
}
