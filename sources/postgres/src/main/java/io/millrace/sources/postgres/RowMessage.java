package io.millrace.sources.postgres;

import java.nio.ByteBuffer;

/**
 * An insert, update or delete from the log, not yet decoded.
 *
 * @param body the message from its first tuple on
 * @param ordinal its place among the changes of its transaction
 */
record RowMessage(byte kind, ByteBuffer body, TableFollower table, PgOutput.Begin transaction, long ordinal) {}
