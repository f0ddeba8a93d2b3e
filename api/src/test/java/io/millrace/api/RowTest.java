package io.millrace.api;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class RowTest {
    @Test
    void randomRowsKeepTheirValuesThroughOneBuilderAndTheWire() throws IOException {
        Random random = new Random(1);
        RowBuilder builder = new RowBuilder();
        for (int round = 0; round < 500; round++) {
            List<Object> values = new ArrayList<>();
            int size = random.nextInt(70);
            builder.start(size);
            for (int field = 0; field < size; field++) {
                Object value =
                        switch (random.nextInt(4)) {
                            case 0 -> random.nextLong();
                            case 1 -> random.nextGaussian();
                            case 2 -> "é😀x".repeat(random.nextInt(300));
                            default -> null;
                        };
                values.add(value);
                if (value instanceof Long number) {
                    builder.addLong(number);
                } else if (value instanceof Double number) {
                    builder.addDouble(number);
                } else if (value instanceof String text) {
                    builder.addString(text);
                } else {
                    builder.addNull();
                }
            }
            ByteArrayOutputStream wire = new ByteArrayOutputStream();
            builder.build().writeTo(new DataOutputStream(wire));
            Row row = Row.readFrom(new DataInputStream(new ByteArrayInputStream(wire.toByteArray())));
            assertThat(row.size()).isEqualTo(size);
            for (int field = 0; field < size; field++) {
                Object value = values.get(field);
                assertThat(row.isNull(field)).isEqualTo(value == null);
                if (value != null) {
                    assertThat(
                                    value instanceof Long
                                            ? (Object) row.getLong(field)
                                            : value instanceof Double
                                                    ? (Object) row.getDouble(field)
                                                    : row.getString(field))
                            .isEqualTo(value);
                }
            }
        }
    }

    @Test
    void decimalsAreNeverRounded() {
        DataType type = DataType.decimal(4, 2);
        assertThatThrownBy(() -> new RowBuilder().start(1).addDecimal(new BigDecimal("1.234"), type))
                .isInstanceOf(ArithmeticException.class);
        assertThatThrownBy(() -> new RowBuilder().start(1).addDecimal(new BigDecimal("123"), type))
                .isInstanceOf(ArithmeticException.class);
    }

    @Test
    void keyHashSurvivesWideningAndReordering() {
        assertThat(key(DataType.INT32, DataType.decimal(9, 2), List.of(0, 1)).hashCode())
                .isEqualTo(key(DataType.INT64, DataType.decimal(30, 2), List.of(1, 0))
                        .hashCode());
    }

    private static Key key(DataType integer, DataType decimal, List<Integer> order) {
        TableSchema schema = TableSchema.ofChanges(
                new TableId("s", "", "", "t"),
                List.of(new Column(1, "a", integer), new Column(2, "b", decimal)),
                order,
                Position.START);
        return new Key(
                schema,
                new RowBuilder()
                        .start(2)
                        .addLong(-7)
                        .addDecimal(new BigDecimal("-1.50"), decimal)
                        .build());
    }

    @Test
    void positionsSortAsTheirTextDoes() {
        List<Position> sorted = List.of(
                Position.START,
                new Position(0, 16),
                new Position(9, Long.MAX_VALUE),
                new Position(10, 0),
                new Position(Long.MAX_VALUE, 0));
        assertThat(sorted).isSorted();
        assertThat(sorted.stream().map(Position::toString).toList())
                .isSorted()
                .map(Position::parse)
                .isEqualTo(sorted);
    }
}
