package io.millrace.launcher;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import io.trino.tpch.TpchColumn;
import io.trino.tpch.TpchEntity;
import io.trino.tpch.TpchTable;
import io.zonky.test.db.postgres.embedded.EmbeddedPostgres;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyIn;

/** An embedded PostgreSQL with three TPC-H tables, and the transactions of a small shop. */
final class DemoDatabase implements Closeable {
    /** The tables, each with its key. */
    static final Map<String, String> KEYS = new TreeMap<>(
            Map.of("customer", "c_custkey", "orders", "o_orderkey", "lineitem", "l_orderkey, l_linenumber"));

    private static final long FIRST_NEW_ORDER = 1_000_000_000;

    private final EmbeddedPostgres server;
    private final SplittableRandom random = new SplittableRandom(1);
    private long nextOrder = FIRST_NEW_ORDER;
    private long customers;

    DemoDatabase(Path folder) throws IOException {
        ProcessBuilder.Redirect log =
                ProcessBuilder.Redirect.appendTo(folder.resolve("postgres.log").toFile());
        server = EmbeddedPostgres.builder()
                .setServerConfig("wal_level", "logical")
                .setServerConfig("listen_addresses", "127.0.0.1")
                .setPGStartupWait(Duration.ofMinutes(1))
                .setErrorRedirector(log)
                .setOutputRedirector(log)
                .start();
    }

    int port() {
        return server.getPort();
    }

    Connection connect() throws SQLException {
        return server.getPostgresDatabase().getConnection();
    }

    /** Creates and fills the tables, and returns how many rows they hold. */
    long load(double scale) throws SQLException {
        try (Connection connection = connect()) {
            customers = load(connection, TpchTable.CUSTOMER, scale);
            return customers + load(connection, TpchTable.ORDERS, scale) + load(connection, TpchTable.LINE_ITEM, scale);
        }
    }

    private static <E extends TpchEntity> long load(Connection connection, TpchTable<E> table, double scale)
            throws SQLException {
        String name = table.getTableName();
        execute(
                connection,
                "CREATE TABLE " + name
                        + table.getColumns().stream()
                                .map(column -> column.getColumnName() + " " + typeOf(column))
                                .collect(joining(", ", " (", ")")));
        CopyIn copy = connection
                .unwrap(PGConnection.class)
                .getCopyAPI()
                .copyIn("COPY " + name + " FROM STDIN (DELIMITER '|')");
        for (E row : table.createGenerator(scale, 1, 1)) {
            byte[] line = row.toLine().getBytes(UTF_8);
            // Each line ends in one more delimiter.
            line[line.length - 1] = '\n';
            copy.writeToCopy(line, 0, line.length);
        }
        long rows = copy.endCopy();
        execute(connection, "ALTER TABLE " + name + " ADD PRIMARY KEY (" + KEYS.get(name) + "); ANALYZE " + name);
        return rows;
    }

    private static String typeOf(TpchColumn<?> column) {
        return switch (column.getType().getBase()) {
            case IDENTIFIER -> "bigint";
            case INTEGER -> "integer";
            case DATE -> "date";
            case DOUBLE -> "numeric(15,2)";
            case VARCHAR -> "text";
        };
    }

    /** Commits one transaction: an order is placed, an old one is shipped, and now and then one is cancelled. */
    void trade(Connection connection) throws SQLException {
        long order = nextOrder++;
        long customer = random.nextLong(1, customers + 1);
        long old = random.nextLong(1, customers * 40);
        execute(connection, """
                INSERT INTO orders VALUES (%1$d, %2$d, 'O', 59.70, current_date, '3-MEDIUM', 'Clerk#000000001', 0, 'placed during the demo');
                INSERT INTO lineitem SELECT %1$d, n, n, n, 1, 19.90, 0, 0.07, 'N', 'O', current_date, current_date, current_date, 'NONE', 'RAIL', 'new'
                  FROM generate_series(1, 3) n;
                UPDATE customer SET c_acctbal = c_acctbal - 59.70 WHERE c_custkey = %2$d;
                UPDATE orders SET o_orderstatus = 'F' WHERE o_orderkey = %3$d;
                DELETE FROM lineitem WHERE l_orderkey = %4$d;
                DELETE FROM orders WHERE o_orderkey = %4$d""".formatted(order, customer, old, old + 1));
    }

    boolean isLogRead(Connection connection) throws SQLException {
        try (Statement statement = connection.createStatement();
                ResultSet readers =
                        statement.executeQuery("SELECT FROM pg_stat_replication WHERE state = 'streaming'")) {
            return readers.next();
        }
    }

    long transactions() {
        return nextOrder - FIRST_NEW_ORDER;
    }

    static void execute(Connection connection, String sql) throws SQLException {
        try (Statement statement = connection.createStatement()) {
            statement.execute(sql);
        }
    }

    @Override
    public void close() throws IOException {
        server.close();
    }
}
