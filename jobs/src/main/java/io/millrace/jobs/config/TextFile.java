package io.millrace.jobs.config;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.HexFormat;

/** Decodes a file as editors save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, with any line ends. */
public final class TextFile {
    private static final int MAX_BYTES = 8 << 20;

    /** A file that is not text in one of those encodings. */
    public static final class Unreadable extends IOException {
        private static final long serialVersionUID = 1;

        final int line;

        Unreadable(int line, String message) {
            super(message);
            this.line = line;
        }
    }

    private TextFile() {}

    /**
     * Reads a file whose problems are being collected.
     *
     * @param ifMissing is added to the message if there is no such file
     */
    static String read(Path file, Problems problems, String ifMissing) {
        try {
            return read(file);
        } catch (Unreadable e) {
            throw problems.fatal(e.line, e.getMessage() + (Files.exists(file) ? "" : ifMissing));
        }
    }

    public static String read(Path file) throws Unreadable {
        byte[] bytes;
        try (InputStream input = Files.newInputStream(file)) {
            bytes = input.readNBytes(MAX_BYTES + 1);
        } catch (NoSuchFileException e) {
            throw new Unreadable(0, "no such file");
        } catch (IOException e) {
            throw new Unreadable(0, Files.isDirectory(file) ? "is a folder, not a file" : "cannot be read: " + e);
        }
        if (bytes.length > MAX_BYTES) {
            throw new Unreadable(0, "is larger than " + (MAX_BYTES >> 20) + " MB");
        }
        CharsetDecoder decoder = charsetOf(bytes).newDecoder();
        CharBuffer text = CharBuffer.allocate(bytes.length);
        boolean malformed = decoder.decode(ByteBuffer.wrap(bytes), text, true).isError();
        String decoded = text.flip().toString().replaceFirst("^\uFEFF+", "").replaceAll("\r+\n|\r", "\n");
        if (malformed) {
            throw new Unreadable(
                    (int) decoded.chars().filter(character -> character == '\n').count() + 1,
                    "is not valid " + decoder.charset() + ", and its code page cannot be guessed. Save it as UTF-8.");
        }
        // DOS tools end a file with Ctrl-Z.
        return decoded.endsWith("\u001a") ? decoded.substring(0, decoded.length() - 1) : decoded;
    }

    /** Without a mark, the zero bytes of a first ASCII character tell, as in YAML's specification. */
    private static Charset charsetOf(byte[] bytes) {
        String start = HexFormat.of().formatHex(bytes, 0, Math.min(4, bytes.length));
        if (start.matches("0000feff|000000..")) {
            return Charset.forName("UTF-32BE");
        }
        if (start.matches("fffe0000|..000000")) {
            return Charset.forName("UTF-32LE");
        }
        if (start.matches("(feff|00..).*")) {
            return StandardCharsets.UTF_16BE;
        }
        return start.matches("(fffe|..00).*") ? StandardCharsets.UTF_16LE : UTF_8;
    }
}
