package io.millrace.transforms;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.millrace.api.Position;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.plugin.NameTemplate;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RoutingTest {
    private static final Normalization PLAIN =
            new Normalization(Normalization.CaseConversion.NONE, false, List.of(), List.of());

    private static String topic(String template, Normalization normalization, String schema, String table) {
        TopicRouting routing = new TopicRouting(
                "fallback", new NameTemplate(template), normalization, Map.of("public.special", "own"));
        String topic = routing.plan(
                        TableSchema.ofRecords(new TableId("s", "SalesDB", schema, table), List.of(), Position.START))
                .outputs()
                .get(0)
                .topic();
        assertThat(routing.topics()).anyMatch(glob -> Subscription.overlap(glob, topic));
        return topic;
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            NONE       | false | my schema        | my_schema
            NONE       | false | user@data        | user_data
            NONE       | false | schema.with.dots | schema_with_dots
            NONE       | false | my-table         | my-table
            NONE       | true  | my-table         | my_table
            NONE       | true  | 2fa              | _2fa
            LOWER      | false | UserProfiles     | userprofiles
            UPPER      | false | UserProfiles     | USERPROFILES
            SNAKE_CASE | false | UserProfiles     | user_profiles
            SNAKE_CASE | false | HTTPServer2Log   | http_server2_log
            KEBAB_CASE | false | User_ProfilesOld | user-profiles-old
            KEBAB_CASE | true  | UserProfiles     | user_profiles
            NONE       | false | dbo_users_table  | users
            NONE       | false | dbo_             | dbo_
            """)
    void namesAreNormalized(Normalization.CaseConversion conversion, boolean avro, String table, String expected) {
        assertThat(topic(
                        "cdc.{table}",
                        new Normalization(conversion, avro, List.of("dbo_"), List.of("_table")),
                        "public",
                        table))
                .isEqualTo("cdc." + expected);
    }

    @Test
    void placeholdersOverridesAndFallback() {
        Normalization snake =
                new Normalization(Normalization.CaseConversion.SNAKE_CASE, true, List.of("dbo_"), List.of());
        assertThat(topic("{database}.{schema}.{table}", snake, "dbo_MySchema", "UserProfiles"))
                .isEqualTo("sales_db.my_schema.user_profiles");
        assertThat(topic("{topic}.{table}", PLAIN, "public", "t")).isEqualTo("fallback.t");
        assertThat(topic("x.{table}", PLAIN, "public", "special")).isEqualTo("own");
        assertThat(topic("x.{schema}.{table}", PLAIN, "", "t")).isEqualTo("fallback");
    }

    @Test
    void longTopicsAreCutAndStayDistinct() {
        String first = topic("x.{table}", PLAIN, "public", "t".repeat(300) + "a");
        assertThat(first).hasSize(249).isNotEqualTo(topic("x.{table}", PLAIN, "public", "t".repeat(300) + "b"));
    }

    @Test
    void globsMatchAsTheirRegularExpressionsDo() {
        Random random = new Random(2);
        for (int round = 0; round < 5000; round++) {
            String glob = random.ints(random.nextInt(6), 0, 5)
                    .mapToObj(index -> "ab.*?".substring(index, index + 1))
                    .collect(joining());
            String topic = random.ints(random.nextInt(7), 0, 3)
                    .mapToObj(index -> "ab.".substring(index, index + 1))
                    .collect(joining());
            assertThat(new Subscription(List.of(glob)).takes(topic))
                    .as("%s on %s", glob, topic)
                    .isEqualTo(topic.matches(
                            glob.replace(".", "\\.").replace("*", ".*").replace('?', '.')));
        }
    }

    @Test
    void twoGlobsOverlapIfSomeTopicMatchesBoth() {
        assertThat(Subscription.overlap("*.orders", "cdc.*")).isTrue();
        assertThat(Subscription.overlap("app.*", "cdc.*")).isFalse();
    }
}
