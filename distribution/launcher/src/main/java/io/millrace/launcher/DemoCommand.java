package io.millrace.launcher;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.millrace.jobs.cli.Command;
import io.millrace.jobs.cli.Terminal;
import io.millrace.jobs.config.Pipeline;
import io.millrace.jobs.config.PipelineLoader;
import io.millrace.jobs.config.Plugins;
import io.millrace.jobs.run.EmbeddedJob;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.flink.util.FileUtils;
import picocli.CommandLine;

@CommandLine.Command(
        name = "demo",
        description = "Mirror an embedded PostgreSQL into Iceberg while it is written to, and compare the two.")
final class DemoCommand extends Command {
    private static final String HEADING = "# Written by `millrace demo`, which replaces this folder each time.";
    private static final double SCALE = 0.03;
    private static final int TRANSACTIONS_AFTER_COPY = 400;
    private static final long PAUSE_MILLIS = 10;

    @CommandLine.Option(
            names = "--dir",
            paramLabel = "FOLDER",
            description = "Where the demo leaves its files. Default: ${DEFAULT-VALUE}")
    private Path folder = Path.of("data/demo");

    @CommandLine.Option(
            names = "--keep-running",
            description = "Keep PostgreSQL up at the end until Ctrl-C, to try other commands on it.")
    private boolean keepRunning;

    DemoCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    protected int execute() throws Exception {
        Path file = clearFolder();
        BooleanSupplier stop = terminal.stopSignal().get();
        step("1. Starting PostgreSQL and loading TPC-H data");
        try (DemoDatabase database = new DemoDatabase(folder);
                Connection connection = database.connect()) {
            Files.writeString(file, pipelineText(database.port()));
            Pipeline pipeline = PipelineLoader.load(file, Plugins.load(), Map.of());
            long rows = database.load(SCALE);

            step(String.format(
                    Locale.ROOT,
                    "2. Mirroring %,d rows into Iceberg while orders come in, with %s masked",
                    rows,
                    DemoComparison.MASKED_COLUMN));
            mirrorUnderWrites(pipeline, database, connection, stop);
            if (stop.getAsBoolean()) {
                step("The demo was interrupted.");
                return FAILED;
            }

            step("3. Adding a column while the job is stopped, and resuming it");
            DemoDatabase.execute(
                    connection,
                    "ALTER TABLE customer ADD c_tier text; UPDATE customer SET c_tier = 'gold' WHERE c_acctbal > 9000");
            run(pipeline, true, stop);

            step(String.format(
                    Locale.ROOT, "4. Comparing lake and source after %,d transactions", database.transactions()));
            List<DemoComparison> tables = new ArrayList<>();
            for (String table : DemoDatabase.KEYS.keySet()) {
                tables.add(DemoComparison.of(connection, folder.toAbsolutePath().resolve("warehouse/tpch"), table));
            }
            boolean equal = tables.stream().allMatch(table -> table.differences() == 0);
            report(tables, equal, file, database.port());
            while (keepRunning && !stop.getAsBoolean()) {
                TimeUnit.MILLISECONDS.sleep(100);
            }
            return equal ? OK : FAILED;
        }
    }

    /** Removes what an earlier demo left, and nothing else. */
    private Path clearFolder() throws IOException {
        Path file = folder.resolve("pipeline.yaml");
        try (Stream<Path> children = Files.list(Files.createDirectories(folder))) {
            if (children.findAny().isPresent()
                    && !(Files.exists(file) && Files.readString(file).startsWith(HEADING))) {
                throw usage(folder + " holds files that are not the demo's. Choose another --dir.");
            }
        }
        for (String child : List.of("state", "warehouse", "postgres.log")) {
            FileUtils.deleteFileOrDirectory(folder.resolve(child).toFile());
        }
        return Files.writeString(file, HEADING + "\n");
    }

    private void mirrorUnderWrites(
            Pipeline pipeline, DemoDatabase database, Connection connection, BooleanSupplier stop) throws Exception {
        AtomicBoolean jobEnded = new AtomicBoolean();
        java.util.concurrent.FutureTask<Void> shop = new java.util.concurrent.FutureTask<>(() -> {
            for (int streamed = 0;
                    streamed < TRANSACTIONS_AFTER_COPY && !jobEnded.get();
                    streamed += database.isLogRead(connection) ? 1 : 0) {
                database.trade(connection);
                TimeUnit.MILLISECONDS.sleep(PAUSE_MILLIS);
            }
            return null;
        });
        new Thread(shop, "demo shop").start();
        try {
            run(pipeline, false, () -> shop.isDone() || stop.getAsBoolean());
        } finally {
            jobEnded.set(true);
        }
        shop.get();
    }

    private void run(Pipeline pipeline, boolean untilCaughtUp, BooleanSupplier stop) throws Exception {
        EmbeddedJob.run(
                pipeline,
                new EmbeddedJob.Request(
                        untilCaughtUp,
                        Optional.empty(),
                        OptionalInt.empty(),
                        stop,
                        terminal.err(),
                        terminal.errorIsScreen()));
    }

    private void step(String text) {
        terminal.err().println("\n" + text);
    }

    private void report(List<DemoComparison> tables, boolean equal, Path file, int port) {
        Path lake = folder.resolve("warehouse/tpch");
        if (json()) {
            ObjectNode result = object().put("ok", equal)
                    .put("pipeline", file.toString())
                    .put("lake", lake.toString())
                    .put("postgres_port", port);
            tables.forEach(table -> result.withArrayProperty("tables")
                    .addObject()
                    .put("table", table.table())
                    .put("source_rows", table.sourceRows())
                    .put("lake_rows", table.lakeRows())
                    .put("differences", table.differences()));
            printJson(result);
            return;
        }
        PrintStream out = terminal.out();
        tables.forEach(table -> out.printf(
                Locale.ROOT,
                "%-9s %,8d rows in PostgreSQL, %,8d in Iceberg, %,d differences%n",
                table.table(),
                table.sourceRows(),
                table.lakeRows(),
                table.differences()));
        out.print("""

                %s

                The pipeline file is %s, and the tables are in %s.
                Any engine that reads Iceberg's equality deletes opens them by path. With ClickHouse:

                  clickhouse local -q "SELECT c_name, c_phone, c_tier FROM icebergLocal('%s') LIMIT 5"

                """.formatted(
                        equal ? "The lake equals the source." : "The lake DIFFERS from the source.",
                        file,
                        lake,
                        lake.toAbsolutePath().normalize().resolve("customer")));
        out.println(
                keepRunning
                        ? "PostgreSQL stays up until Ctrl-C: psql -h 127.0.0.1 -p " + port
                                + " -U postgres\nChange a row, and then run: ./millrace run --until-caught-up --config "
                                + file
                        : "PostgreSQL stops now. `./millrace demo --keep-running` leaves it up, to try the pipeline yourself.");
    }

    private String pipelineText(int port) {
        Function<String, String> path = child -> JsonNodeFactory.instance
                .textNode(folder.toAbsolutePath().normalize().resolve(child).toString())
                .toString();
        return """
                %s
                version: "1.0"
                name: demo
                settings:
                  state_dir: %s
                  checkpoint_interval_secs: 3
                sources:
                  shop:
                    connector: postgres-cdc
                    topic: cdc.shop
                    config:
                      host: 127.0.0.1
                      port: %d
                      database: postgres
                      user: postgres
                      slot_name: demo
                      publication: demo
                      tables: [customer, orders, lineitem]
                    transforms:
                      - type: mask_field
                        predicate: {table: customer}
                        config: {fields: [%s]}
                sinks:
                  lake:
                    connector: iceberg
                    topics: [cdc.shop]
                    config:
                      catalog:
                        type: local
                        warehouse: %s
                      namespace: tpch
                      table: "{table}"
                """.formatted(HEADING, path.apply("state"), port, DemoComparison.MASKED_COLUMN, path.apply("warehouse"));
    }
}
