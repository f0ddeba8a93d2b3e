package org.apache.flink.metrics.prometheus;

import io.prometheus.client.exporter.HTTPServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Iterator;
import java.util.Properties;
import org.apache.flink.metrics.reporter.MetricReporter;
import org.apache.flink.metrics.reporter.MetricReporterFactory;
import org.apache.flink.util.NetUtils;

/**
 * Flink's Prometheus reporter on one address. Flink's own listens on all of them and has no option for that. This class
 * is in Flink's package because the registry to serve is visible only there.
 */
public final class BoundPrometheusReporter extends AbstractPrometheusReporter {
    private final HTTPServer server;

    /** Takes the options {@code host}, and {@code port} as a port or a range. */
    public static final class Factory implements MetricReporterFactory {
        @Override
        public MetricReporter createMetricReporter(Properties options) {
            return new BoundPrometheusReporter(
                    options.getProperty("host", "127.0.0.1"), String.valueOf(options.getOrDefault("port", "9249")));
        }
    }

    private BoundPrometheusReporter(String host, String ports) {
        server = listen(host, ports);
    }

    private HTTPServer listen(String host, String ports) {
        for (Iterator<Integer> range = NetUtils.getPortRangeFromString(ports); range.hasNext(); ) {
            int port = range.next();
            try {
                HTTPServer started =
                        new HTTPServer(new InetSocketAddress(InetAddress.getByName(host), port), registry, true);
                log.info("Serving metrics on {}:{}", host, port);
                return started;
            } catch (IOException e) {
                log.debug("Cannot listen on {}:{}", host, port, e);
            }
        }
        throw new IllegalStateException("Cannot listen on " + host + " at any port of " + ports);
    }

    @Override
    public void close() {
        server.stop();
        super.close();
    }
}
