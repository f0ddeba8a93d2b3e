package io.millrace.sources.datagen;

import io.millrace.api.DataType;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.BiFunction;

/** The columns of each pattern, after {@code id}. A value depends on nothing but the row's id and random numbers. */
final class Fields {
    private static final long YEAR_2024_MICROS = 1_704_067_200_000_000L;
    private static final long MICROS_PER_SECOND = 1_000_000;
    private static final DataType MONEY = DataType.decimal(12, 2);
    private static final List<String> GIVEN_NAMES =
            List.of("Ada", "Bruno", "Chen", "Dalia", "Emil", "Fatima", "Goran", "Hana", "Inés", "Jörg");
    private static final List<String> FAMILY_NAMES =
            List.of("Alder", "Brook", "Cedar", "Dale", "Elm", "Ford", "Glen", "Heath");
    private static final List<String> WORDS =
            List.of("wheel", "sluice", "weir", "stone", "grain", "flume", "pond", "gate");

    @FunctionalInterface
    interface Value {
        void add(RowBuilder row, long id, SplittableRandom random);
    }

    record Field(String name, DataType type, Value value) {}

    private Fields() {}

    static List<Field> of(DatagenOptions.DataPattern pattern) {
        return switch (pattern) {
            case SEQUENCE -> List.of(new Field("value", DataType.INT64, (row, id, random) -> row.addLong(id)));
            case RANDOM ->
                List.of(
                        new Field("int_value", DataType.INT64, (row, id, random) -> row.addLong(random.nextLong())),
                        fraction("float_value", 1),
                        flag("bool_value"),
                        text("string_value", (id, random) -> Long.toString(random.nextLong() >>> 1, 36)),
                        new Field(
                                "tags",
                                DataType.array(DataType.STRING),
                                (row, id, random) -> row.addArray(words(random))));
            case USERS ->
                List.of(
                        text("name", (id, random) -> pick(GIVEN_NAMES, random) + " " + pick(FAMILY_NAMES, random)),
                        text("email", (id, random) -> "user" + id + "@example.com"),
                        number("age", DataType.INT32, 18, 90),
                        choice("country", "BR", "DE", "IN", "JP", "NG", "US"),
                        flag("active"),
                        time("created_at"));
            case ORDERS ->
                List.of(
                        number("customer_id", DataType.INT64, 1, 10_000),
                        text("product", (id, random) -> pick(WORDS, random)),
                        number("quantity", DataType.INT32, 1, 10),
                        number("total", MONEY, 100, 100_000),
                        choice("currency", "EUR", "GBP", "USD"),
                        choice("status", "pending", "paid", "shipped", "delivered", "cancelled"),
                        time("created_at"));
            case EVENTS ->
                List.of(
                        choice("event_type", "page_view", "click", "search", "add_to_cart", "purchase"),
                        number("user_id", DataType.INT64, 1, 10_000),
                        new Field("session_id", DataType.UUID, (row, id, random) -> row.addBytes(uuid(random))),
                        text("page", (id, random) -> "/" + pick(WORDS, random)),
                        new Field(
                                "properties",
                                DataType.JSON,
                                (row, id, random) -> row.addString("{\"duration_ms\":" + random.nextInt(60_000) + "}")),
                        time("occurred_at"));
            case METRICS ->
                List.of(
                        choice("name", "cpu_percent", "memory_percent", "disk_percent"),
                        text("host", (id, random) -> "host-" + random.nextInt(10)),
                        fraction("value", 100),
                        time("measured_at"));
            case KEY_VALUE ->
                List.of(
                        text("key", (id, random) -> "key-" + id),
                        text("value", (id, random) -> pick(WORDS, random) + "-" + random.nextInt(1000)));
        };
    }

    private static Field text(String name, BiFunction<Long, SplittableRandom, String> value) {
        return new Field(name, DataType.STRING, (row, id, random) -> row.addString(value.apply(id, random)));
    }

    private static Field choice(String name, String... values) {
        List<String> choices = List.of(values);
        return text(name, (id, random) -> pick(choices, random));
    }

    private static Field number(String name, DataType type, long least, long most) {
        return new Field(name, type, (row, id, random) -> row.addLong(random.nextLong(least, most + 1)));
    }

    private static Field fraction(String name, double bound) {
        return new Field(name, DataType.FLOAT64, (row, id, random) -> row.addDouble(random.nextDouble(bound)));
    }

    private static Field flag(String name) {
        return new Field(name, DataType.BOOLEAN, (row, id, random) -> row.addBoolean(random.nextBoolean()));
    }

    private static Field time(String name) {
        return new Field(
                name,
                DataType.TIMESTAMP_TZ,
                (row, id, random) -> row.addLong(YEAR_2024_MICROS + id * MICROS_PER_SECOND));
    }

    private static String pick(List<String> values, SplittableRandom random) {
        return values.get(random.nextInt(values.size()));
    }

    private static Row words(SplittableRandom random) {
        int count = random.nextInt(4);
        RowBuilder words = new RowBuilder().start(count);
        for (int index = 0; index < count; index++) {
            words.addString(pick(WORDS, random));
        }
        return words.build();
    }

    private static byte[] uuid(SplittableRandom random) {
        byte[] bytes = new byte[16];
        random.nextBytes(bytes);
        bytes[6] = (byte) ((bytes[6] & 0x0f) | 0x40);
        bytes[8] = (byte) ((bytes[8] & 0x3f) | 0x80);
        return bytes;
    }
}
