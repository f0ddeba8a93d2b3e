package io.millrace.api.plugin;

import java.util.Map;

/** A kind of transform. */
public interface TransformType<O extends Record> extends Plugin<O> {
    /** Is called while the file is validated, so it reaches no other system. */
    Transform create(O options, Context context);

    /** What a transform knows of its pipeline. Millrace implements this, and may add methods. */
    interface Context {
        Map<String, String> environment();

        /** Returns each source's connector, by the source's name. */
        Map<String, String> connectors();
    }
}
