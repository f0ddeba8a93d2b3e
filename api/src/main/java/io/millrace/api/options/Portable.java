package io.millrace.api.options;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.ObjectStreamClass;
import java.io.OutputStream;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Carries a serializable options record into Flink's job graph. Java cannot serialize an {@link Optional}, so this
 * swaps each for a stand-in on the way.
 */
public final class Portable<T extends Serializable> implements Serializable {
    private static final long serialVersionUID = 1;

    private final Class<T> type;
    private final byte[] bytes;

    public Portable(Class<T> type, T value) {
        this.type = type;
        ByteArrayOutputStream buffer = new ByteArrayOutputStream();
        try (ObjectOutputStream output = new Output(buffer)) {
            output.writeObject(value);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        this.bytes = buffer.toByteArray();
    }

    /** Returns a new copy of the value. */
    public T get() {
        try (ObjectInputStream input = new ObjectInputStream(new ByteArrayInputStream(bytes)) {
            @Override
            protected Class<?> resolveClass(ObjectStreamClass description) throws ClassNotFoundException {
                return Class.forName(description.getName(), false, type.getClassLoader());
            }
        }) {
            return type.cast(input.readObject());
        } catch (IOException | ClassNotFoundException e) {
            throw new IllegalStateException("cannot read " + type.getName(), e);
        }
    }

    private static final class Output extends ObjectOutputStream {
        Output(OutputStream target) throws IOException {
            super(target);
            enableReplaceObject(true);
        }

        @Override
        protected Object replaceObject(Object object) {
            return object instanceof Optional<?> optional ? new StandIn(optional.orElse(null)) : object;
        }
    }

    private record StandIn(@Nullable Object value) implements Serializable {
        private Object readResolve() {
            return Optional.ofNullable(value);
        }
    }
}
