package io.millrace.transforms;

import io.millrace.api.DataType;
import io.millrace.api.RejectedValue;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Transform;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.time.temporal.TemporalAccessor;
import java.util.List;
import java.util.Set;
import java.util.function.Function;

/** Reads a point in time from the kinds of value that can hold one. */
final class Times {
    private static final long LEAST_EPOCH_MILLIS = 1_000_000_000_000L;
    private static final Set<DataType> READABLE = Set.of(
            DataType.TIMESTAMP,
            DataType.TIMESTAMP_TZ,
            DataType.DATE,
            DataType.STRING,
            DataType.JSON,
            DataType.INT32,
            DataType.INT64);

    private Times() {}

    /**
     * Plans a conversion of the named fields.
     *
     * @param zone of the values that have none
     */
    static Transform.Plan plan(
            TableSchema input,
            List<String> names,
            String derivation,
            ZoneId zone,
            DataType type,
            boolean exact,
            Function<Instant, Object> convert) {
        Projection projection = new Projection(input);
        for (Field field : names.stream()
                .flatMap(name -> Field.find(input, name).stream())
                .distinct()
                .toList()) {
            if (!READABLE.contains(field.type())) {
                throw Refusal.of(input, field.name() + " is " + field.type() + ", which holds no point in time");
            }
            projection.map(
                    field,
                    derivation,
                    type,
                    exact && field.type().isFixedWidth()
                            ? Projection.Effect.KEEPS_IDENTITY
                            : Projection.Effect.LOSES_IDENTITY,
                    (given, output) -> {
                        Value value = given.natural();
                        try {
                            return value == null ? null : new Value(type, convert.apply(instant(value, zone)));
                        } catch (DateTimeException | ArithmeticException e) {
                            throw new RejectedValue(
                                    "it is not a finite ISO 8601 time or a count of seconds or milliseconds, or is out of range");
                        }
                    });
        }
        return projection.plan();
    }

    private static Instant instant(Value value, ZoneId zone) {
        if (value.type().equals(DataType.INT32) || value.type().equals(DataType.INT64)) {
            long count = (Long) value.raw();
            return Math.abs(count) > LEAST_EPOCH_MILLIS ? Instant.ofEpochMilli(count) : Instant.ofEpochSecond(count);
        }
        TemporalAccessor time;
        if (value.type().kind() != DataType.Kind.DATE
                && value.raw() instanceof Long micros
                && micros != Long.MAX_VALUE
                && micros != Long.MIN_VALUE
                && value.type().kind() != DataType.Kind.TIME) {
            OffsetDateTime utc = Instant.EPOCH.plus(micros, ChronoUnit.MICROS).atOffset(ZoneOffset.UTC);
            time = value.type().equals(DataType.TIMESTAMP) ? utc.toLocalDateTime() : utc;
        } else {
            time = ValueParser.dateTime(value.text().strip());
        }
        if (time instanceof OffsetDateTime zoned) {
            return zoned.toInstant();
        }
        LocalDateTime local = (LocalDateTime) time;
        List<ZoneOffset> offsets = zone.getRules().getValidOffsets(local);
        if (offsets.size() != 1) {
            throw new RejectedValue("that time " + (offsets.isEmpty() ? "does not exist" : "occurs twice") + " in "
                    + zone + ", where the clocks change");
        }
        return local.toInstant(offsets.get(0));
    }

    static String iso(Instant instant, ZoneId zone) {
        return java.time.format.DateTimeFormatter.ISO_OFFSET_DATE_TIME
                .format(instant.atZone(zone))
                .replace("Z", "+00:00");
    }

    static long date(Instant instant, ZoneId zone) {
        return Math.toIntExact(LocalDate.ofInstant(instant, zone).toEpochDay());
    }
}
