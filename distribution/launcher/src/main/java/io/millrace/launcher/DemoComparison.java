package io.millrace.launcher;

import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.HashMap;
import java.util.Map;
import java.util.StringJoiner;
import org.apache.hadoop.conf.Configuration;
import org.apache.iceberg.Table;
import org.apache.iceberg.data.IcebergGenerics;
import org.apache.iceberg.data.Record;
import org.apache.iceberg.hadoop.HadoopTables;
import org.apache.iceberg.io.CloseableIterable;

/**
 * Compares a demo table, value by value, with what Iceberg's own reader finds in the lake.
 *
 * @param differences the rows that only one side has
 */
record DemoComparison(String table, long sourceRows, long lakeRows, long differences) {
    static final String MASKED_COLUMN = "c_phone";

    static DemoComparison of(Connection connection, Path namespace, String table) throws SQLException, IOException {
        Map<String, Integer> balance = new HashMap<>();
        long sourceRows = 0;
        try (Statement statement = connection.createStatement();
                ResultSet rows = statement.executeQuery("SELECT * FROM " + table)) {
            for (; rows.next(); sourceRows++) {
                StringJoiner row = new StringJoiner("|");
                for (int column = 1; column <= rows.getMetaData().getColumnCount(); column++) {
                    String name = rows.getMetaData().getColumnName(column);
                    row.add(name + "=" + (name.equals(MASKED_COLUMN) ? "****" : rows.getString(column)));
                }
                count(balance, row, 1);
            }
        }
        long lakeRows = 0;
        Table lake = new HadoopTables(new Configuration())
                .load(namespace.resolve(table).toString());
        try (CloseableIterable<Record> records = IcebergGenerics.read(lake).build()) {
            for (Record record : records) {
                StringJoiner row = new StringJoiner("|");
                lake.schema()
                        .columns()
                        .forEach(column -> row.add(column.name() + "=" + record.getField(column.name())));
                count(balance, row, -1);
                lakeRows++;
            }
        }
        return new DemoComparison(
                table,
                sourceRows,
                lakeRows,
                balance.values().stream().mapToLong(Math::abs).sum());
    }

    private static void count(Map<String, Integer> balance, StringJoiner row, int step) {
        balance.compute(
                row.toString(),
                (unused, count) -> count == null
                        ? Integer.valueOf(step)
                        : count + step == 0 ? null : Integer.valueOf(count + step));
    }
}
