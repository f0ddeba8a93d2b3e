package io.millrace.sinks.iceberg;

import static java.util.Objects.requireNonNull;

import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.FileChannel;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;

/**
 * Hadoop's local file system, made fit for commits. A file is on disk when it is closed, a rename never replaces a file,
 * and no checksum file is written nor any process started. It is public because Hadoop creates it by name.
 */
public final class DurableLocalFileSystem extends RawLocalFileSystem {
    @Override
    protected OutputStream createOutputStreamWithMode(Path path, boolean append, FsPermission permission)
            throws IOException {
        java.nio.file.Path file = pathToFile(path).toPath();
        java.io.FileOutputStream output = new java.io.FileOutputStream(file.toFile(), append);
        return new FilterOutputStream(output) {
            private boolean closed;

            @Override
            public void write(byte[] bytes, int offset, int length) throws IOException {
                output.write(bytes, offset, length);
            }

            @Override
            public void close() throws IOException {
                if (!closed) {
                    closed = true;
                    try (output) {
                        output.getFD().sync();
                    }
                    syncFolderOf(file);
                }
            }
        };
    }

    /** A commit is a rename to the next version's name. A link fails if that name is taken; rename(2) would not. */
    @Override
    public boolean rename(Path source, Path target) throws IOException {
        java.nio.file.Path from = pathToFile(source).toPath();
        java.nio.file.Path to = pathToFile(target).toPath();
        try {
            Files.createLink(to, from);
        } catch (FileAlreadyExistsException e) {
            return false;
        }
        // The commit has happened. An IOException would tell Iceberg that it has not, and Iceberg would delete its
        // manifests.
        try {
            syncFolderOf(to);
            Files.deleteIfExists(from);
        } catch (IOException e) {
            throw new org.apache.iceberg.exceptions.CommitStateUnknownException(e);
        }
        return true;
    }

    /** Leaves permissions to the umask. Without its native library, Hadoop would start chmod for each file. */
    @Override
    public void setPermission(Path path, FsPermission permission) {}

    private static void syncFolderOf(java.nio.file.Path file) throws IOException {
        try (FileChannel folder = FileChannel.open(requireNonNull(file.getParent()), StandardOpenOption.READ)) {
            folder.force(true);
        }
    }
}
