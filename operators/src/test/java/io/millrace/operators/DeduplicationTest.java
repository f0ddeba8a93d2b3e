package io.millrace.operators;

import static org.assertj.core.api.Assertions.assertThat;

import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.Operation;
import io.millrace.api.Position;
import io.millrace.api.Row;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class DeduplicationTest {
    private static final TableSchema TABLE = TableSchema.ofChanges(
            new TableId("s", "", "", "t"),
            List.of(new Column(1, "id", DataType.INT32), new Column(2, "code", DataType.STRING)),
            List.of(0),
            Position.START);

    private final Deduplication deduplication = new Deduplication(List.of("code"), Duration.ofHours(1));
    private final Map<String, String> state = new HashMap<>();
    private final Deduplication.Memory memory = new Deduplication.Memory() {
        @Override
        public String get(String key) {
            return state.get(key);
        }

        @Override
        public void put(String key, String value) {
            state.put(key, value);
        }

        @Override
        public void remove(String key) {
            state.remove(key);
        }
    };
    private int generation;
    private long position;

    private Change change(Operation operation, int id, String code) {
        RowBuilder builder = new RowBuilder().start(2).addLong(id);
        Row row = (code == null ? builder.addNull() : builder.addString(code)).build();
        Change.Builder change =
                Change.builder(operation, TABLE, new Position(7, position++)).generation(generation);
        return (operation == Operation.DELETE ? change.before(row, true) : change.after(row)).build();
    }

    private boolean passes(Change change) throws Exception {
        return deduplication
                .apply(change, deduplication.fieldsOf(TABLE), memory)
                .isPresent();
    }

    @Test
    void secondUpdatesAndDeletesPassAndTheSameEventDoesNot() throws Exception {
        for (Change change : List.of(
                change(Operation.UPDATE, 1, "a"),
                change(Operation.UPDATE, 1, "a"),
                change(Operation.DELETE, 1, null),
                change(Operation.DELETE, 1, null),
                change(Operation.DELETE, 2, null))) {
            assertThat(passes(change)).isTrue();
            assertThat(passes(change)).isFalse();
        }
    }

    @Test
    void valuesAreTakenOnlyWhileARowHasThem() throws Exception {
        assertThat(passes(change(Operation.SNAPSHOT, 1, "a"))).isTrue();
        assertThat(passes(change(Operation.INSERT, 2, "a"))).isFalse();
        assertThat(passes(change(Operation.UPDATE, 1, "b"))).isTrue();
        assertThat(passes(change(Operation.INSERT, 3, "a"))).isTrue();
        assertThat(passes(change(Operation.INSERT, 4, "b"))).isFalse();
        assertThat(passes(change(Operation.DELETE, 1, null))).isTrue();
        assertThat(passes(change(Operation.INSERT, 1, "b"))).isTrue();
        generation++;
        assertThat(passes(change(Operation.SNAPSHOT, 1, "b"))).isTrue();
        assertThat(List.of(passes(change(Operation.INSERT, 5, null)), passes(change(Operation.INSERT, 6, null))))
                .containsOnly(true);
    }

    @Test
    void droppedRowStaysAwayUntilItsValuesAreItsOwn() throws Exception {
        passes(change(Operation.INSERT, 1, "a"));
        assertThat(List.of(
                        passes(change(Operation.INSERT, 2, "a")),
                        passes(change(Operation.UPDATE, 2, "a")),
                        passes(change(Operation.DELETE, 2, null)),
                        passes(change(Operation.INSERT, 3, "a"))))
                .containsOnly(false);
        assertThat(deduplication.apply(change(Operation.UPDATE, 3, "b"), deduplication.fieldsOf(TABLE), memory))
                .map(Change::operation)
                .contains(Operation.INSERT);
        assertThat(passes(change(Operation.DELETE, 3, null))).isTrue();
    }

    @Test
    void bucketStartsFullAndThenPacesAllWhoDrawOnIt() {
        JobWideBucket.Ledger ledger = new JobWideBucket.Ledger(new RateLimit(10, 20));
        double[] bucket = ledger.draw(20, new double[] {20, 0}, 60e9);
        assertThat(ledger.getResult(bucket)).isZero();
        assertThat(ledger.getResult(ledger.draw(5, ledger.draw(5, bucket, 60e9), 60.5e9)))
                .isEqualTo(500_000_000);
    }
}
