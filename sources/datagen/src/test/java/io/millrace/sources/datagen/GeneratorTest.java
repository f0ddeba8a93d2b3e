package io.millrace.sources.datagen;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.millrace.api.Change;
import io.millrace.api.Key;
import io.millrace.api.Operation;
import io.millrace.api.Row;
import java.io.IOException;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class GeneratorTest {
    private static Generator generator(DatagenOptions.DataPattern pattern, boolean changes) {
        return new Generator(
                new DatagenOptions(
                        pattern, 0, 0, "t", Optional.empty(), true, false, Map.of(), Optional.empty(), changes),
                "s");
    }

    @ParameterizedTest
    @EnumSource
    void changesAreValidAndMixedSixtyThirtyTen(DatagenOptions.DataPattern pattern) {
        Generator generator = generator(pattern, true);
        Map<Key, Row> table = new HashMap<>();
        Map<Operation, Integer> counts = new HashMap<>();
        for (long number = 0; number < 2000; number++) {
            Change change = generator.event(42, number);
            counts.merge(change.operation(), 1, Integer::sum);
            Row earlier =
                    change.after().isPresent() ? table.put(change.key(), change.row()) : table.remove(change.key());
            assertThat(change.before()).isEqualTo(Optional.ofNullable(earlier));
        }
        assertThat(counts).isEqualTo(Map.of(Operation.INSERT, 1200, Operation.UPDATE, 600, Operation.DELETE, 200));
    }

    @ParameterizedTest
    @EnumSource(names = "SEQUENCE", mode = EnumSource.Mode.EXCLUDE)
    void seedAndNumberFixAnEvent(DatagenOptions.DataPattern pattern) {
        Row row = generator(pattern, false).event(42, 7).row();
        assertThat(generator(pattern, false).event(42, 7).row()).isEqualTo(row);
        assertThat(generator(pattern, false).event(43, 7).row()).isNotEqualTo(row);
    }

    @Test
    void cursorOfFormatVersionOneIsReadAndALaterVersionRefused() throws IOException {
        byte[] stored = HexFormat.of().parseHex("000000000000002a0000000000000007");
        assertThat(new Cursor.Serializer().deserialize(1, stored)).isEqualTo(new Cursor(42, 7));
        assertThatThrownBy(() -> new Cursor.Serializer().deserialize(99, stored))
                .hasMessageContaining("format version 99");
    }
}
