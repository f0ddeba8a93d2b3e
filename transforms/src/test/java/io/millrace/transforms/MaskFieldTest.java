package io.millrace.transforms;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.Operation;
import io.millrace.api.Position;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.Transform;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MaskFieldTest {
    private static final Transform MASK = new MaskField().create(new MaskField.Options(List.of("ssn", "pin")));

    private static TableSchema table(String name, List<Integer> key) {
        return TableSchema.ofChanges(
                new TableId("s", "shop", "public", name),
                List.of(
                        new Column(1, "id", DataType.INT32),
                        new Column(2, "tax_id", DataType.INT64, List.of("ssn")),
                        new Column(3, "pin", DataType.STRING),
                        new Column(4, "note", DataType.STRING)),
                key,
                Position.START);
    }

    @Test
    void masksBothRowsByAnyNameAndKeepsNull() {
        TableSchema schema = table("users", List.of(0));
        Row row = new RowBuilder()
                .start(4)
                .addLong(1)
                .addLong(123456789)
                .addNull()
                .addString("kept")
                .build();
        List<Change> output = new ArrayList<>();
        new TransformChain(List.of(MASK, MASK))
                .plan(schema)
                .step()
                .apply(
                        Change.builder(Operation.UPDATE, schema, Position.START)
                                .before(row, false)
                                .after(row)
                                .build(),
                        output::add);
        Row masked = new RowBuilder()
                .start(4)
                .addLong(1)
                .addString("****")
                .addNull()
                .addString("kept")
                .build();
        assertThat(output).singleElement().satisfies(change -> {
            assertThat(List.of(change.before(), change.after())).containsOnly(Optional.of(masked));
            assertThat(change.schema().columns().get(1).type()).isEqualTo(DataType.STRING);
        });
    }

    @Test
    void keyIsRefused() {
        assertThatThrownBy(() -> MASK.plan(table("users", List.of(2))))
                .hasMessageContaining("pin of table public.users: it is part of the key");
    }

    @ParameterizedTest
    @CsvSource(textBlock = """
            users,        ,       ,      false, true
            public.users, ,       ,      false, true
            user,         ,       ,      false, false
            use.*,        public, shop,  false, true
            users,        pub,    ,      false, false
            users,        ,       other, false, false
            users,        ,       ,      true,  false
            orders,       ,       ,      true,  true
            """)
    void predicateMatchesWholeNames(String table, String schema, String database, boolean negate, boolean applies) {
        TableSchema input = table("users", List.of(0));
        for (TablePredicate predicate : List.of(
                new TablePredicate(
                        Optional.of(table),
                        List.of(),
                        Optional.ofNullable(schema),
                        List.of(),
                        Optional.ofNullable(database),
                        negate),
                new TablePredicate(
                        Optional.empty(),
                        List.of("none", table),
                        Optional.empty(),
                        Stream.ofNullable(schema).toList(),
                        Optional.ofNullable(database),
                        negate))) {
            assertThat(!predicate.guard(MASK).plan(input).output().equals(input))
                    .isEqualTo(applies);
        }
    }
}
