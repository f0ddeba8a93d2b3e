package io.millrace.sources.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The messages of pgoutput's protocol, version 1, other than rows. Each is read from after its type byte. */
final class PgOutput {
    private static final long MICROS_FROM_1970_TO_2000 = 946_684_800_000_000L;

    private PgOutput() {}

    record Begin(long commitLsn, long commitTimeMicros, int xid) {
        static Begin read(ByteBuffer message) {
            return new Begin(message.getLong(), message.getLong() + MICROS_FROM_1970_TO_2000, message.getInt());
        }
    }

    record RelationColumn(boolean key, String name, long typeOid, int typeModifier) {}

    record Relation(long oid, char identity, List<RelationColumn> columns) {
        static Relation read(ByteBuffer message) {
            long oid = readOid(message);
            readString(message);
            readString(message);
            char identity = (char) message.get();
            List<RelationColumn> columns = new ArrayList<>();
            for (int count = message.getShort(); count > 0; count--) {
                columns.add(new RelationColumn(
                        (message.get() & 1) != 0, readString(message), readOid(message), message.getInt()));
            }
            return new Relation(oid, identity, columns);
        }
    }

    /** Returns the position after a commit's record. */
    static long readCommit(ByteBuffer message) {
        return message.getLong(message.position() + 1 + Long.BYTES);
    }

    static List<Long> readTruncate(ByteBuffer message) {
        int count = message.getInt();
        message.get();
        return Stream.generate(() -> readOid(message)).limit(count).toList();
    }

    static long readOid(ByteBuffer message) {
        return Integer.toUnsignedLong(message.getInt());
    }

    private static String readString(ByteBuffer message) {
        int length = 0;
        while (message.get(message.position() + length) != 0) {
            length++;
        }
        byte[] bytes = new byte[length];
        message.get(bytes).get();
        return new String(bytes, UTF_8);
    }
}
