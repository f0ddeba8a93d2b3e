package io.millrace.testing;

import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.StringJoiner;

/** A database on a {@link PostgresServer}. Each call uses a new connection, so it outlives restarts. */
public record TestDatabase(PostgresServer server, String name) implements AutoCloseable {
    public Connection connect() throws SQLException {
        return server.connect(name);
    }

    /** Runs each argument as one transaction. */
    public void execute(String... transactions) throws SQLException {
        try (Connection connection = connect();
                Statement statement = connection.createStatement()) {
            for (String sql : transactions) {
                statement.execute(sql);
            }
        }
    }

    /** Returns each row as its values' text with | between them, and NULL for a null. */
    public List<String> rows(String sql) throws SQLException {
        try (Connection connection = connect();
                Statement statement = connection.createStatement();
                ResultSet result = statement.executeQuery(sql)) {
            List<String> rows = new ArrayList<>();
            while (result.next()) {
                StringJoiner row = new StringJoiner("|");
                for (int column = 1; column <= result.getMetaData().getColumnCount(); column++) {
                    row.add(Objects.requireNonNullElse(result.getString(column), "NULL"));
                }
                rows.add(row.toString());
            }
            return rows;
        }
    }

    public String value(String sql) throws SQLException {
        return rows(sql).get(0);
    }

    /** Drops the database, and with it its slots. */
    @Override
    public void close() throws SQLException {
        new TestDatabase(server, "postgres")
                .execute(
                        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '" + name
                                + "' AND backend_type = 'walsender'",
                        "DROP DATABASE " + name + " WITH (FORCE)");
    }
}
