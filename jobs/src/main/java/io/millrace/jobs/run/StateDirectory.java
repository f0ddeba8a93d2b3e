package io.millrace.jobs.run;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.millrace.api.MillraceException;
import io.millrace.jobs.config.Settings;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.apache.flink.runtime.checkpoint.Checkpoints;
import org.apache.flink.util.FileUtils;

/** The {@code state_dir} of an embedded job, locked for as long as this is open. The lock ends with its process. */
public final class StateDirectory implements Closeable {
    private static final String DEFAULT = "./data/connect-state";
    private static final String METADATA = "_metadata";
    /** Closing any channel to a file drops all of a process's locks on it, so a second run here must not open one. */
    private static final Set<Path> HELD = ConcurrentHashMap.newKeySet();

    private final Path root;
    private final FileChannel lock;

    private StateDirectory(Path root, FileChannel lock) {
        this.root = root;
        this.lock = lock;
    }

    static StateDirectory lock(Settings settings) throws IOException {
        Path given = localPath(settings);
        Path root;
        try {
            root = Files.createDirectories(given).toRealPath();
        } catch (IOException e) {
            throw new MillraceException(
                    MillraceException.Code.CONFIGURATION, "Cannot create the state_dir " + given + ": " + e, e);
        }
        if (!HELD.add(root)) {
            throw inUse(root, "this process");
        }
        try {
            Path file = root.resolve("lock");
            FileChannel channel = FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE);
            if (channel.tryLock() == null) {
                channel.close();
                throw inUse(root, "process " + Files.readString(file).strip());
            }
            channel.truncate(0).write(UTF_8.encode(ProcessHandle.current().pid() + "\n"));
            StateDirectory directory = new StateDirectory(root, channel);
            FileUtils.deleteDirectory(directory.scratch().toFile());
            Files.createDirectories(directory.scratch());
            return directory;
        } catch (IOException | RuntimeException e) {
            HELD.remove(root);
            throw e;
        }
    }

    /** Whether a run with these settings would resume. */
    public static boolean hasState(Settings settings) throws IOException {
        Optional<Path> root = pathOf(settings);
        return root.isPresent() && !saved(root.get()).isEmpty();
    }

    static Path localPath(Settings settings) {
        return pathOf(settings)
                .orElseThrow(
                        () -> new MillraceException(
                                MillraceException.Code.CONFIGURATION,
                                "This command needs a local folder as settings.state_dir. A URI works for a job on a cluster."));
    }

    private static Optional<Path> pathOf(Settings settings) {
        String folder = settings.stateDir().orElse(DEFAULT);
        if (folder.startsWith("file:")) {
            return Optional.of(Path.of(URI.create(folder)));
        }
        return folder.contains("://") ? Optional.empty() : Optional.of(Path.of(folder));
    }

    private static MillraceException inUse(Path root, String holder) {
        return new MillraceException(
                MillraceException.Code.STATE,
                "Another run (" + holder + ") is using the state_dir " + root
                        + ". Stop it, or give this pipeline its own settings.state_dir.");
    }

    Path root() {
        return root;
    }

    Path checkpoints() {
        return root.resolve("checkpoints");
    }

    Path savepoints() {
        return root.resolve("savepoints");
    }

    Path scratch() {
        return root.resolve("millrace-tmp");
    }

    Path logFile() {
        return root.resolve("millrace.log");
    }

    /** Returns the newest checkpoint or savepoint. Both count in one sequence, which goes on from run to run. */
    Optional<Path> latest() throws IOException {
        NavigableMap<Long, Path> byNumber = new TreeMap<>();
        for (Path folder : saved(root)) {
            try (DataInputStream input = new DataInputStream(
                    new java.io.BufferedInputStream(Files.newInputStream(folder.resolve(METADATA))))) {
                byNumber.put(
                        Checkpoints.loadCheckpointMetadata(
                                        input,
                                        getClass().getClassLoader(),
                                        folder.toUri().toString())
                                .getCheckpointId(),
                        folder);
            } catch (IOException | RuntimeException e) {
                // Passing over it could resume from an older one, and repeat what has been committed since.
                throw new MillraceException(
                        MillraceException.Code.STATE,
                        "Cannot read the saved state " + folder + ": " + e
                                + ". Restore it from a backup, or remove the state_dir to start over.",
                        e);
            }
        }
        return Optional.ofNullable(byNumber.lastEntry()).map(Map.Entry::getValue);
    }

    /** Flink renames a metadata file into place once all else is written. */
    private static List<Path> saved(Path root) throws IOException {
        List<Path> folders = new ArrayList<>();
        for (Path parent : List.of(root.resolve("checkpoints"), root.resolve("savepoints"))) {
            if (Files.isDirectory(parent)) {
                try (Stream<Path> children = Files.list(parent)) {
                    children.filter(child -> Files.exists(child.resolve(METADATA)))
                            .forEach(folders::add);
                }
            }
        }
        return folders;
    }

    @Override
    public void close() throws IOException {
        try (lock) {
            FileUtils.deleteDirectoryQuietly(scratch().toFile());
        } finally {
            HELD.remove(root);
        }
    }
}
