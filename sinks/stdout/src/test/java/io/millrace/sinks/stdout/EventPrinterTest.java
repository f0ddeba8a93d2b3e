package io.millrace.sinks.stdout;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.Operation;
import io.millrace.api.Position;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class EventPrinterTest {
    private static final String METADATA =
            "{\"id\":\"db/public.t/0/0000000000000001-0000000000000002/insert\",\"position\":\"0000000000000001-0000000000000002\",\"topic\":\"cdc\",\"transaction_id\":\"9\"}";

    private static String print(StdoutOptions.Format format, boolean details, boolean color, boolean terminal)
            throws IOException {
        TableSchema schema = TableSchema.ofChanges(
                        new TableId("db", "shop", "public", "t"),
                        List.of(new Column(1, "j", DataType.JSON)),
                        List.of(),
                        Position.START)
                .withTopic("cdc");
        Change change = Change.builder(Operation.INSERT, schema, new Position(1, 2))
                .after(new RowBuilder().start(1).addString("[1,\n\t2]").build())
                .commitTimeMicros(1_500_000)
                .transactionId(9)
                .build();
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        new EventPrinter(new StdoutOptions(format, details, details, color, 0), terminal)
                .print(change, "insert", output);
        return output.toString(UTF_8);
    }

    @Test
    void jsonIsOneEventALine() throws IOException {
        assertThat(print(StdoutOptions.Format.JSON, true, true, true))
                .isEqualTo(
                        "{\"event_type\":\"insert\",\"stream\":\"public.t\",\"namespace\":\"public\",\"timestamp\":\"1970-01-01T00:00:01.5Z\",\"data\":{\"j\":[1, \t2]},\"metadata\":"
                                + METADATA + "}\n");
        assertThat(print(StdoutOptions.Format.JSON, false, true, true)).doesNotContain("timestamp", "metadata");
    }

    @Test
    void tsvHasNoTabInsideAField() throws IOException {
        assertThat(print(StdoutOptions.Format.TSV, true, true, true))
                .isEqualTo("1970-01-01T00:00:01.5Z\tinsert\tpublic.t\t{\"j\":[1,  2]}\t" + METADATA + "\n");
    }

    @Test
    void colorNeedsTheOptionAndATerminal() throws IOException {
        assertThat(print(StdoutOptions.Format.TEXT, false, true, false))
                .isEqualTo(print(StdoutOptions.Format.TEXT, false, false, true))
                .isEqualTo("insert public.t {\"j\":[1,  2]}\n");
        assertThat(print(StdoutOptions.Format.PRETTY, false, true, true))
                .startsWith("\u001b[32minsert\u001b[0m public.t\n{\n  \"event_type\"");
    }
}
