package io.millrace.api.plugin;

/** A kind of transform. */
public interface TransformType<O extends Record> extends Plugin<O> {
    Transform create(O options);
}
