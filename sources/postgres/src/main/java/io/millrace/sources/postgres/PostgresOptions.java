package io.millrace.sources.postgres;

import io.millrace.api.options.InvalidOptionException;
import io.millrace.api.options.Needless;
import io.millrace.api.options.Option;
import io.millrace.api.options.Secret;
import java.io.Serializable;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;

/** The options of {@code postgres-cdc}. */
public record PostgresOptions(
        @Option(value = "The server's name or address.", pattern = "[A-Za-z0-9._:-]+")
        String host,

        @Option(value = "The server's port.", defaultValue = "5432", min = 1, max = 65535)
        int port,

        @Option(value = "The database.", pattern = ".+") String database,

        @Option(value = "A role with REPLICATION, and SELECT on the tables.", pattern = ".+")
        String user,

        @Option("The role's password.") Optional<Secret> password,

        @Option(
                value = "The replication slot. Each source needs its own.",
                defaultValue = "rivven_slot",
                pattern = "[a-z0-9_]{1,63}")
        String slotName,

        @Option(
                value = "The publication.",
                defaultValue = "rivven_pub",
                aliases = "publication_name",
                pattern = "[A-Za-z0-9_-]{1,63}")
        String publication,

        @Option(
                "Without tables: capture all tables of these schemas. With tables: where bare names are looked up, in place of public.")
        List<String> schemas,

        @Option(
                "The tables, as name or schema.name, in their exact case. With neither tables nor schemas: those of a publication that you made, or else all.")
        List<String> tables,

        @Option("The columns to keep or leave out, by schema.table. A column that is left out is never decoded.")
        Map<String, ColumnFilter> columnFilters,

        @Option(
                "Columns that travel as PostgreSQL's text, by schema.table: for values that their usual type cannot hold.")
        Map<String, List<String>> textColumns,

        @Option("The first copy of the tables, and later ones.")
        Snapshot snapshot,

        @Option("The connection's encryption.") Tls tls,

        @Option(value = "How long to wait for a connection.", defaultValue = "10", min = 1, max = 3600)
        int connectTimeoutSecs,

        @Option(
                value = "How often to compare the catalog with the captured tables, and to measure the retained WAL.",
                defaultValue = "10",
                min = 1)
        int heartbeatIntervalSecs,

        @Option(value = "Create the slot if it is missing.", defaultValue = "true")
        boolean autoCreateSlot,

        @Option(value = "Create the publication if it is missing, and add tables to it.", defaultValue = "true")
        boolean autoCreatePublication,

        @Option(
                value = "Drop the slot when run stops cleanly. The next run then starts over. Not on a cluster.",
                defaultValue = "false")
        boolean dropSlotOnStop)
        implements Serializable {

    /** Which columns of a table are captured. */
    public record ColumnFilter(
            @Option("If given, only these columns are kept.")
            List<String> include,

            @Option("These columns are left out, also after a rename.")
            List<String> exclude)
            implements Serializable {

        boolean keeps(Predicate<String> isKnownAs) {
            return (include.isEmpty() || include.stream().anyMatch(isKnownAs))
                    && exclude.stream().noneMatch(isKnownAs);
        }
    }

    /** When and how tables are copied. */
    @Needless(keys = "parallel_tables", because = "settings.parallelism sets how many chunks are read at once")
    @Needless(keys = "progress_dir", because = "progress is part of Flink's checkpoint")
    @Needless(keys = "max_retries", because = "a chunk that fails is resumed from its last row until it succeeds")
    public record Snapshot(
            @Option(value = "When to copy. The postgres-cdc page explains each mode.", defaultValue = "initial")
            Mode mode,

            @Option(value = "About how many rows make one chunk.", defaultValue = "100000", min = 1)
            int batchSize,

            @Option(value = "A pause of each reader before each chunk.", defaultValue = "0", min = 0)
            int throttleDelayMs,

            @Option(
                    value = "How long the server may stay silent on a query before it is tried again.",
                    defaultValue = "300",
                    min = 1,
                    max = 86400)
            int queryTimeoutSecs,

            @Option("If given, only these tables are copied; the others are followed from now on.")
            List<String> includeTables,

            @Option("These tables are not copied, only followed.")
            List<String> excludeTables,

            @Option(
                    value =
                            "What to do when rows change with no trace in the log, as when a column is added with a default or a partition is detached.",
                    defaultValue = "recopy")
            Unlogged onUnloggedChange)
            implements Serializable {

        boolean copies(TableName table) {
            boolean copying =
                    switch (mode) {
                        case INITIAL, ALWAYS, WHEN_NEEDED, INITIAL_ONLY -> true;
                        case NEVER, NO_DATA, SCHEMA_ONLY, RECOVERY -> false;
                    };
            return copying
                    && (includeTables.isEmpty() || includeTables.stream().anyMatch(table::isCalled))
                    && excludeTables.stream().noneMatch(table::isCalled);
        }
    }

    /** When tables are copied. */
    public enum Mode {
        INITIAL,
        ALWAYS,
        NEVER,
        WHEN_NEEDED,
        INITIAL_ONLY,
        NO_DATA,
        SCHEMA_ONLY,
        RECOVERY
    }

    /** The answers to a change that the log does not hold. */
    public enum Unlogged {
        RECOPY,
        FAIL,
        IGNORE
    }

    /** The connection's encryption. */
    public record Tls(
            @Option(
                    "As libpq's sslmode. The default is verify_full, or prefer for a loopback host with no ca_cert_path.")
            Optional<TlsMode> mode,

            @Option("The authority's certificate, as PEM. Without it, Java's trusted authorities are used.")
            Optional<String> caCertPath,

            @Option("The client's certificate, as PEM.") Optional<String> clientCertPath,

            @Option("The client's key, as PKCS #8 in PEM or DER.")
            Optional<String> clientKeyPath,

            @Option(value = "Encrypt, but accept any certificate.", defaultValue = "false")
            boolean acceptInvalidCerts)
            implements Serializable {

        public Tls {
            if (clientCertPath.isPresent() != clientKeyPath.isPresent()) {
                throw new InvalidOptionException(
                        clientCertPath.isPresent() ? "client_cert_path" : "client_key_path",
                        "client_cert_path and client_key_path go together");
            }
            if (caCertPath.isPresent()
                    && (acceptInvalidCerts
                            || mode.filter(chosen -> chosen == TlsMode.DISABLE || chosen == TlsMode.PREFER)
                                    .isPresent())) {
                throw new InvalidOptionException(
                        "ca_cert_path", "would not be used, since no certificate is verified; set mode: verify-full");
            }
            if (clientCertPath.isPresent() && mode.equals(Optional.of(TlsMode.DISABLE))) {
                throw new InvalidOptionException("client_cert_path", "would not be used with mode: disable");
            }
        }
    }

    /** As libpq's {@code sslmode}. */
    public enum TlsMode {
        DISABLE,
        PREFER,
        REQUIRE,
        VERIFY_CA,
        VERIFY_FULL
    }

    ColumnFilter filterOf(TableName table) {
        List<ColumnFilter> filters = table.entriesIn(columnFilters);
        return new ColumnFilter(
                filters.stream().flatMap(filter -> filter.include().stream()).toList(),
                filters.stream().flatMap(filter -> filter.exclude().stream()).toList());
    }

    List<String> textColumnsOf(TableName table) {
        return table.entriesIn(textColumns).stream().flatMap(List::stream).toList();
    }

    boolean followsLog() {
        return snapshot.mode() != Mode.INITIAL_ONLY;
    }
}
