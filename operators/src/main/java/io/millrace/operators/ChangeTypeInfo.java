package io.millrace.operators;

import io.millrace.api.Change;
import java.util.Objects;
import org.apache.flink.api.common.serialization.SerializerConfig;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.jspecify.annotations.Nullable;

/** Tells Flink to use {@link ChangeSerializer}. */
final class ChangeTypeInfo extends TypeInformation<Change> {
    private static final long serialVersionUID = 1;

    /** For any edge. */
    static final ChangeTypeInfo ANY_EDGE = new ChangeTypeInfo(null);

    private final @Nullable LaneFunction lanes;

    private ChangeTypeInfo(@Nullable LaneFunction lanes) {
        this.lanes = lanes;
    }

    /** For an edge on which each lane has one receiver. */
    static ChangeTypeInfo byLane(LaneFunction lanes) {
        return new ChangeTypeInfo(lanes);
    }

    @Override
    public TypeSerializer<Change> createSerializer(SerializerConfig config) {
        return new ChangeSerializer(lanes);
    }

    @Override
    public Class<Change> getTypeClass() {
        return Change.class;
    }

    @Override
    public boolean isBasicType() {
        return false;
    }

    @Override
    public boolean isTupleType() {
        return false;
    }

    @Override
    public boolean isKeyType() {
        return false;
    }

    @Override
    public int getArity() {
        return 1;
    }

    @Override
    public int getTotalFields() {
        return 1;
    }

    @Override
    public boolean canEqual(Object other) {
        return other instanceof ChangeTypeInfo;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof ChangeTypeInfo that && Objects.equals(lanes, that.lanes);
    }

    @Override
    public int hashCode() {
        return Objects.hashCode(lanes);
    }

    @Override
    public String toString() {
        return "Change";
    }
}
