package io.millrace.sinks.iceberg;

import java.io.Closeable;
import java.io.IOException;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.apache.hadoop.conf.Configuration;
import org.apache.iceberg.CatalogProperties;
import org.apache.iceberg.PartitionSpec;
import org.apache.iceberg.Schema;
import org.apache.iceberg.Table;
import org.apache.iceberg.catalog.Catalog;
import org.apache.iceberg.catalog.Namespace;
import org.apache.iceberg.catalog.SupportsNamespaces;
import org.apache.iceberg.catalog.TableIdentifier;
import org.apache.iceberg.exceptions.AlreadyExistsException;
import org.apache.iceberg.exceptions.CommitFailedException;
import org.apache.iceberg.exceptions.NoSuchNamespaceException;
import org.apache.iceberg.exceptions.NoSuchTableException;
import org.apache.iceberg.hadoop.HadoopCatalog;
import org.apache.iceberg.rest.RESTCatalog;

/** An open catalog. */
final class Lake implements Closeable {
    private final Catalog catalog;
    private final SupportsNamespaces namespaces;
    private final Closeable resources;

    private <C extends Catalog & SupportsNamespaces & Closeable> Lake(C catalog) {
        this.catalog = catalog;
        this.namespaces = catalog;
        this.resources = catalog;
    }

    static Lake open(IcebergOptions.CatalogOptions options) {
        Configuration hadoop = new Configuration(false);
        hadoop.setClassLoader(Lake.class.getClassLoader());
        hadoop.set("fs.file.impl", DurableLocalFileSystem.class.getName());
        // Hadoop's cache would hand out whichever local file system was made first.
        hadoop.setBoolean("fs.file.impl.disable.cache", true);
        Map<String, String> properties = new HashMap<>();
        options.warehouse()
                .or(() -> options.rest().flatMap(IcebergOptions.RestOptions::warehouse))
                .ifPresent(warehouse -> properties.put(CatalogProperties.WAREHOUSE_LOCATION, warehouse));
        return switch (options.type()) {
            case LOCAL -> {
                HadoopCatalog local = new HadoopCatalog();
                local.setConf(hadoop);
                local.initialize("millrace", properties);
                yield new Lake(local);
            }
            case REST -> {
                properties.put(
                        CatalogProperties.URI, options.rest().orElseThrow().uri());
                // The client's default is to wait for ever.
                properties.put("rest.client.connection-timeout-ms", "10000");
                properties.put("rest.client.socket-timeout-ms", "120000");
                RESTCatalog rest = new RESTCatalog();
                rest.setConf(hadoop);
                rest.initialize("millrace", properties);
                yield new Lake(rest);
            }
        };
    }

    Optional<Table> find(TableIdentifier name) {
        try {
            return Optional.of(catalog.loadTable(name));
        } catch (NoSuchTableException | NoSuchNamespaceException e) {
            return Optional.empty();
        }
    }

    /** Creates a table and its namespace, unless another writer is faster. */
    Table create(TableIdentifier name, Schema schema, Map<String, String> properties) {
        for (int depth = 1; depth <= name.namespace().length(); depth++) {
            Namespace namespace = Namespace.of(Arrays.copyOf(name.namespace().levels(), depth));
            try {
                if (!namespaces.namespaceExists(namespace)) {
                    namespaces.createNamespace(namespace);
                }
            } catch (RuntimeException e) {
                // Catalogs differ in how they report a lost race.
                if (!namespaces.namespaceExists(namespace)) {
                    throw e;
                }
            }
        }
        try {
            return catalog.createTable(name, schema, PartitionSpec.unpartitioned(), properties);
        } catch (AlreadyExistsException | CommitFailedException e) {
            return catalog.loadTable(name);
        }
    }

    @Override
    public void close() throws IOException {
        resources.close();
    }
}
