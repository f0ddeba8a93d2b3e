package io.millrace.operators.crypto;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.millrace.api.Change;
import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.MillraceException;
import io.millrace.api.Operation;
import io.millrace.api.Position;
import io.millrace.api.RejectedValue;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.options.Secret;
import io.millrace.api.plugin.KeyProvider;
import io.millrace.api.plugin.Transform;
import io.millrace.api.plugin.TransformType;
import io.millrace.transforms.Json;
import io.millrace.transforms.Value;
import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;

public class EncryptionTest {
    private static final String KEY = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=";
    private static final KeySet FIRST = KeySet.of("default", KEY);

    private static final AtomicInteger FETCHES = new AtomicInteger();

    /** A provider that hands out whatever its option holds. */
    public static final class Vault implements KeyProvider {
        @Override
        public String name() {
            return "vault";
        }

        @Override
        public Secret fetch(Map<String, Secret> options) {
            FETCHES.incrementAndGet();
            return options.get("content");
        }
    }

    private static Value random(Random random) {
        byte[] bytes = new byte[random.nextBoolean() ? 16 : random.nextInt(40)];
        random.nextBytes(bytes);
        List<Double> odd = List.of(
                Double.NaN,
                -0.0,
                Double.NEGATIVE_INFINITY,
                Double.MIN_VALUE,
                Double.MAX_VALUE,
                Double.parseDouble("2e23"));
        return switch (random.nextInt(14)) {
            case 0 -> new Value(DataType.BOOLEAN, random.nextBoolean());
            case 1 -> new Value(DataType.INT64, random.nextLong());
            case 2 -> new Value(DataType.FLOAT64, Double.longBitsToDouble(random.nextLong()));
            case 3 -> new Value(DataType.FLOAT32, (double) Float.intBitsToFloat(random.nextInt()));
            case 4 -> new Value(DataType.FLOAT64, odd.get(random.nextInt(odd.size())));
            case 5 -> new Value(DataType.decimal(38, 9), new BigDecimal(new BigInteger(120, random).negate(), 9));
            case 6 ->
                new Value(
                        DataType.DECIMAL_TEXT,
                        random.nextBoolean()
                                ? "NaN"
                                : new BigDecimal(new BigInteger(random.nextBoolean() ? 300 : 5000, random), 40)
                                        .toPlainString());
            case 7 -> Value.string(" " + new String(bytes, StandardCharsets.ISO_8859_1) + "😀 ");
            case 8 -> new Value(bytes.length == 16 ? DataType.UUID : DataType.BYTES, bytes);
            case 9 -> new Value(DataType.DATE, random.nextInt(9) == 0 ? Integer.MIN_VALUE : (long) random.nextInt());
            case 10 ->
                new Value(DataType.TIME, random.nextInt(9) == 0 ? 86_400_000_000L : random.nextLong(86_400_000_000L));
            case 11 ->
                new Value(
                        random.nextBoolean() ? DataType.TIMESTAMP : DataType.TIMESTAMP_TZ,
                        random.nextInt(9) == 0 ? Long.MAX_VALUE : random.nextLong());
            case 12 -> new Value(DataType.JSON, random.nextBoolean() ? "null" : "{\"k\":  1.50e3}");
            default -> {
                Value element = random(random);
                yield element.type().kind() == DataType.Kind.JSON
                        ? element
                        : new Value(
                                DataType.array(element.type()),
                                Value.add(element, new RowBuilder().start(2))
                                        .addNull()
                                        .build());
            }
        };
    }

    private static Change apply(Transform transform, Change change) {
        List<Change> output = new ArrayList<>();
        transform.plan(change.schema()).step().apply(change, new Transform.Output() {
            @Override
            public void emit(Change result) {
                output.add(result);
            }

            @Override
            public void schedule(Callable<?> effect) {}
        });
        return output.get(0);
    }

    private record Context(Map<String, String> environment, Map<String, String> connectors)
            implements TransformType.Context {}

    @ParameterizedTest
    @org.junit.jupiter.params.provider.EnumSource
    void everyValueComesBackWithItsTypeAfterARotation(FieldCipher.Algorithm algorithm) {
        Transform encrypt = new EncryptField()
                .create(
                        new EncryptField.Options(
                                true,
                                List.of("v"),
                                List.of(),
                                algorithm,
                                Optional.empty(),
                                Optional.empty(),
                                Optional.empty()),
                        new Context(Map.of("MILLRACE_ENCRYPTION_KEY", KEY), Map.of()));
        KeyOptions.Provider vault = new KeyOptions.Provider(
                "vault", Map.of("content", new Secret(FIRST.rotated().text())));
        Transform decrypt = new DecryptField()
                .create(
                        new DecryptField.Options(
                                List.of("v"), Map.of(), Optional.empty(), Optional.empty(), Optional.of(vault)),
                        new Context(Map.of(), Map.of()));
        FETCHES.set(0);
        Random random = new Random(7);
        for (int round = 0; round < 1000; round++) {
            Value value = random(random);
            TableSchema schema = TableSchema.ofRecords(
                    new TableId("s", "", "", "t"), List.of(new Column(1, "v", value.type())), Position.START);
            Change plain = Change.builder(Operation.INSERT, schema, Position.START)
                    .after(Value.add(value, new RowBuilder().start(1)).build())
                    .build();
            Change sealed = apply(encrypt, plain);
            assertThat(apply(encrypt, plain).row().equals(sealed.row()))
                    .isEqualTo(algorithm == FieldCipher.Algorithm.DETERMINISTIC);
            Change opened = apply(decrypt, sealed);
            assertThat(opened.row()).as("%s %s", value.type(), value.json()).isEqualTo(plain.row());
            assertThat(opened.schema().columns().get(0).type()).isEqualTo(value.type());
        }
        assertThat(FETCHES).as("fetches for all these schemas").hasValue(1);
    }

    @Test
    void rotationMovesThePrimaryAndNotTheDeterministicVersion() {
        FieldCipher old = new FieldCipher(FIRST);
        FieldCipher rotated = new FieldCipher(FIRST.rotated());
        assertThat(rotated.seal("1", FieldCipher.Algorithm.DETERMINISTIC))
                .isEqualTo(old.seal("1", FieldCipher.Algorithm.DETERMINISTIC));
        assertThatThrownBy(() -> old.open(Json.parse(rotated.seal("1", FieldCipher.Algorithm.AES_256_GCM))))
                .isInstanceOf(MillraceException.class)
                .hasMessageContaining("needs version 2");
    }

    @Test
    void damagedKeySetIsRefusedWithoutQuotingIt() {
        for (String text : List.of(
                FIRST.text().replace("\"default\"", "null"),
                FIRST.text().replace(KEY, KEY + "x"),
                FIRST.text() + ",")) {
            assertThatThrownBy(() -> KeySet.parse(text))
                    .hasMessageStartingWith("The key set")
                    .hasMessageNotContaining(KEY);
        }
    }

    @Test
    void alteredValueOrWrongKeyIsRejected() {
        JsonNode envelope = Json.parse(new FieldCipher(FIRST).seal("1", FieldCipher.Algorithm.AES_256_GCM));
        assertThatThrownBy(() -> new FieldCipher(KeySet.of("default", KeySet.newKey())).open(envelope))
                .isInstanceOf(RejectedValue.class);
        assertThatThrownBy(() ->
                        new FieldCipher(FIRST).open(((ObjectNode) envelope).put("__algorithm", "ChaCha20Poly1305")))
                .isInstanceOf(RejectedValue.class);
    }

    @Test
    void keySetAndEnvelopesOfFormatOneAreRead() throws IOException {
        FieldCipher cipher = new FieldCipher(
                KeySet.parse("{\"format\":1,\"id\":\"default\",\"primary\":1,\"deterministic\":1,\"keys\":{\"1\":\""
                        + KEY + "\"}}"));
        List<String> stored = Files.readAllLines(Path.of("src/test/resources/envelopes-v1.jsonl"));
        assertThat(stored)
                .hasSize(3)
                .allSatisfy(line -> assertThat(cipher.open(Json.parse(line))).isEqualTo("\"é\""))
                .contains(cipher.seal("\"é\"", FieldCipher.Algorithm.DETERMINISTIC));
    }

    @Test
    void theDocumentedScriptDecryptsInAnotherLanguage() throws Exception {
        FieldCipher cipher = new FieldCipher(FIRST);
        Process node = new ProcessBuilder(
                        "node",
                        System.getProperty("millrace.home") + "/docs/decrypt.js",
                        KEY,
                        cipher.seal("\"é\"", FieldCipher.Algorithm.AES_256_GCM),
                        cipher.seal("12.50", FieldCipher.Algorithm.CHACHA20_POLY1305))
                .redirectErrorStream(true)
                .start();
        assertThat(new String(node.getInputStream().readAllBytes(), UTF_8)).isEqualTo("\"é\"\n12.50\n");
    }
}
