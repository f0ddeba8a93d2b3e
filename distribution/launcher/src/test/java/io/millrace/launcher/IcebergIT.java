package io.millrace.launcher;

import static org.assertj.core.api.Assertions.assertThat;

import io.millrace.testing.RestCatalogServer;
import java.util.Map;
import org.junit.jupiter.api.Test;

class IcebergIT extends Workspace {
    @Test
    void appendModeWritesAChangeLog() throws Exception {
        lake.put("commit_mode", "append");
        sql("CREATE TABLE t (id int PRIMARY KEY, v text)", "INSERT INTO t VALUES (1, 'a')");
        catchUp();
        sql("UPDATE t SET v = 'b'", "DELETE FROM t", "TRUNCATE t", "INSERT INTO t VALUES (2, 'c')");
        catchUp();
        assertThat(inLake("id, v, _op, _commit_time > now() - 600", "t", "ORDER BY _position"))
                .containsExactly(
                        "1|a|snapshot|NULL", "1|b|update|1", "1|NULL|delete|1", "NULL|NULL|truncate|1", "2|c|insert|1");

        lake.remove("commit_mode");
        assertThat(attempt().exits(1).err()).contains("is a change_log, and would now be written as a mirror");
    }

    @Test
    void tablesThatWouldLandOnOneNameAreRefused() throws Exception {
        sql(
                "CREATE SCHEMA other",
                "CREATE TABLE t (id int PRIMARY KEY); CREATE TABLE other.t (id int PRIMARY KEY)",
                "INSERT INTO t VALUES (1); INSERT INTO other.t VALUES (2)");
        assertThat(attempt().exits(1).err()).contains("would both land in lake.t");
        lake.put("table", "'{topic}_{database}_{schema}_{table}'");
        catchUp();
        assertThat(inLake("cdc_" + database.name() + "_public_t")).containsExactly("1");
        assertThat(inLake("cdc_" + database.name() + "_other_t")).containsExactly("2");
    }

    @Test
    void commitWithAnUnknownOutcomeIsNotRepeatedAndARefusedOneIs() throws Exception {
        sql("CREATE TABLE t (id int PRIMARY KEY)", "INSERT INTO t VALUES (0)");
        try (RestCatalogServer catalog = new RestCatalogServer(folder.resolve("warehouse"))) {
            use(catalog);
            try (Running job = follow()) {
                job.until(() -> assertMirrored("t"));
                catalog.set(RestCatalogServer.Commits.LOSE_ANSWER);
                sql("INSERT INTO t VALUES (1)");
                job.until(() -> assertThat(job.err())
                        .contains("warning: A task failed, and the job returns to its last checkpoint"));

                catalog.set(RestCatalogServer.Commits.HOLD);
                sql("INSERT INTO t VALUES (2)");
                job.until(() -> assertThat(catalog.disturbed()).isEqualTo(2));
                catalog.set(RestCatalogServer.Commits.PASS);
                sql("INSERT INTO t VALUES (3)");
                job.until(() -> assertThat(inLake("t")).contains("3"));
                job.stop().ok();
            }
            assertThat(inLake("t")).containsExactly("0", "1", "2", "3");

            settings.put("retry", "{max_retries: 0}");
            catalog.set(RestCatalogServer.Commits.LOSE_ANSWER);
            sql("INSERT INTO t VALUES (4)");
            assertThat(attempt().exits(1).err()).containsPattern("error: .*504");
            catchUp();
            assertMirrored("t");
        }
    }

    @Test
    void newIdsArriveWithoutStateAndFromOlderStateAndOnceAfterExpiry() throws Exception {
        useDatagen(Map.of("max_events", 500));
        catchUp();
        backUpState();
        source.put("max_events", 1000);
        catchUp();
        iceberg("t").expireSnapshots().expireOlderThan(Long.MAX_VALUE).commit();
        source.put("max_events", 1100);
        catchUp();
        assertThat(inLake("count(), uniqExact(id)", "t", "")).containsExactly("1100|1100");

        source.put("max_events", 1200);
        settings.put("state_dir", folder.resolve("old"));
        assertThat(catchUp().err()).contains("holds commits that are newer than the restored state");
        assertThat(inLake("count(), uniqExact(id)", "t", "WHERE id >= 1100")).containsExactly("100|100");

        source.put("max_events", 1300);
        settings.put("state_dir", folder.resolve("new"));
        catchUp();
        assertThat(inLake("count(), uniqExact(id)", "t", "WHERE id >= 1200")).containsExactly("100|100");
    }
}
