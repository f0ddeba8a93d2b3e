package io.millrace.launcher;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ObjectNode;
import io.millrace.jobs.cli.Command;
import io.millrace.jobs.cli.RunOptions;
import io.millrace.jobs.cli.Terminal;
import io.millrace.jobs.config.PipelineLoader;
import io.millrace.jobs.config.Plugins;
import java.net.URLDecoder;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine;

@CommandLine.Command(
        name = "postgres",
        description =
                "Capture a PostgreSQL database with flags alone: to standard output as JSON Lines, or to local Iceberg tables.")
final class PostgresCommand extends Command {
    private static final Pattern URL = Pattern.compile(
            "(?:jdbc:)?postgres(?:ql)?://(?:(?<user>[^:@/]*)(?::(?<password>.*))?@)?(?<host>\\[[^]]+]|[^:/?@]+)(?::(?<port>\\d+))?/(?<database>[^/?@]+)(?:\\?(?<query>.*))?");
    private static final Map<String, String> TLS_KEYS = Map.of(
            "sslmode",
            "mode",
            "sslrootcert",
            "ca_cert_path",
            "sslcert",
            "client_cert_path",
            "sslkey",
            "client_key_path");

    @CommandLine.Option(
            names = "--connection",
            required = true,
            paramLabel = "URL",
            description = "postgres://user@host:5432/database?sslmode=... The password may come from PGPASSWORD.")
    private String connection;

    @CommandLine.Option(
            names = "--tables",
            split = ",",
            paramLabel = "TABLE",
            description = "The tables. Default: the publication's, or all.")
    private List<String> tables = new ArrayList<>();

    @CommandLine.Option(
            names = "--slot",
            paramLabel = "NAME",
            description = "The replication slot. Default: ${DEFAULT-VALUE}")
    private String slot = "rivven_slot";

    @CommandLine.Option(
            names = "--publication",
            paramLabel = "NAME",
            description = "The publication. Default: ${DEFAULT-VALUE}")
    private String publication = "rivven_pub";

    @CommandLine.Option(
            names = "--topic",
            paramLabel = "NAME",
            description = "The topic in each event's metadata. Default: ${DEFAULT-VALUE}")
    private String topic = "cdc";

    @CommandLine.Option(
            names = "--snapshot",
            paramLabel = "MODE",
            description = "The snapshot mode. Default: ${DEFAULT-VALUE}")
    private String snapshot = "initial";

    @CommandLine.Option(
            names = "--warehouse",
            paramLabel = "FOLDER",
            description = "Mirror the tables to FOLDER/<schema>/<table> instead of printing events.")
    private Optional<String> warehouse = Optional.empty();

    @CommandLine.Option(names = "--state-dir", paramLabel = "FOLDER", description = "Default: ./data/postgres-<slot>")
    private Optional<String> stateDir = Optional.empty();

    @CommandLine.Option(names = "--broker", hidden = true)
    private Optional<String> broker = Optional.empty();

    @CommandLine.Mixin
    private RunOptions runOptions;

    PostgresCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    protected int execute() throws Exception {
        if (broker.isPresent()) {
            terminal.err()
                    .println("notice: --broker is not needed: changes go straight to standard output or --warehouse.");
        }
        ObjectNode file = object();
        file.putObject("settings").put("state_dir", stateDir.orElse("./data/postgres-" + slot));
        ObjectNode source = file.putObject("sources")
                .putObject("postgres")
                .put("connector", "postgres-cdc")
                .put("topic", topic)
                .putObject("config")
                .put("slot_name", slot)
                .put("publication", publication);
        source.putObject("snapshot").put("mode", snapshot);
        tables.forEach(source.putArray("tables")::add);
        addConnection(source);
        ObjectNode sink = file.putObject("sinks").putObject(warehouse.isPresent() ? "lake" : "stdout");
        sink.putArray("topics").add(topic);
        if (warehouse.isPresent()) {
            sink.put("connector", "iceberg")
                    .putObject("config")
                    .put("namespace", "{schema}")
                    .putObject("catalog")
                    .put("type", "local")
                    .put("warehouse", warehouse.get());
        } else {
            sink.put("connector", "stdout").putObject("config").put("format", "json");
        }
        // JSON is YAML. The shell has expanded all that was meant to be.
        runOptions.run(
                PipelineLoader.parse(file.toString().replace("${", "$${"), "postgres", Plugins.load(), Map.of()),
                terminal,
                json());
        return OK;
    }

    private void addConnection(ObjectNode source) {
        Matcher url = URL.matcher(connection);
        if (!url.matches()) {
            throw usage("--connection must look like postgres://user@host:5432/database");
        }
        source.put("host", url.group("host").replaceAll("[\\[\\]]", ""))
                .put("port", url.group("port"))
                .put("database", decode(url.group("database")))
                .put(
                        "user",
                        url.group("user") != null
                                ? decode(url.group("user"))
                                : terminal.environment().getOrDefault("PGUSER", System.getProperty("user.name")))
                .put(
                        "password",
                        url.group("password") != null
                                ? decode(url.group("password"))
                                : terminal.environment().get("PGPASSWORD"));
        for (String parameter :
                url.group("query") == null ? new String[0] : url.group("query").split("&", -1)) {
            String[] pair = parameter.split("=", 2);
            if (pair.length == 2 && TLS_KEYS.containsKey(pair[0])) {
                source.withObjectProperty("tls").put(TLS_KEYS.get(pair[0]), decode(pair[1]));
            } else if (pair.length == 2 && List.of("user", "password").contains(pair[0])) {
                source.put(pair[0], decode(pair[1]));
            } else {
                throw usage(
                        "--connection takes only the parameters user, password, sslmode, sslrootcert, sslcert and sslkey");
            }
        }
    }

    private String decode(String part) {
        try {
            return URLDecoder.decode(part.replace("+", "%2B"), UTF_8);
        } catch (IllegalArgumentException e) {
            throw usage("--connection holds a % that begins no escape; write it as %25");
        }
    }
}
