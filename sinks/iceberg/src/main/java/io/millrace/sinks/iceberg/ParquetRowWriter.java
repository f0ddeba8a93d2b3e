package io.millrace.sinks.iceberg;

import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.Row;
import io.millrace.api.TableSchema;
import java.util.ArrayList;
import java.util.List;
import org.apache.iceberg.Schema;
import org.apache.iceberg.parquet.ParquetValueWriter;
import org.apache.iceberg.parquet.ParquetValueWriters;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.apache.parquet.column.ColumnDescriptor;
import org.apache.parquet.io.api.Binary;
import org.apache.parquet.schema.MessageType;
import org.jspecify.annotations.Nullable;

/** Writes rows to Parquet columns, matched by name. The table's type may be wider than the row's. */
final class ParquetRowWriter extends ParquetValueWriters.StructWriter<Row> {

    private static final int MAX_INT_PRECISION = 9;

    /** Gives a value that is not null as the object that Iceberg's writer for its column takes. */
    @FunctionalInterface
    private interface Getter {
        Object get(Row row, int field);
    }

    private record Field(ParquetValueWriter<?> writer, Getter getter, int index) {}

    private final Field[] fields;

    private ParquetRowWriter(List<Field> fields) {
        super(fields.stream().<ParquetValueWriter<?>>map(Field::writer).toList());

        this.fields = fields.toArray(Field[]::new);
    }

    static ParquetValueWriter<Row> create(Schema schema, MessageType file, TableSchema layout) {
        List<String> names = layout.columns().stream().map(Column::name).toList();
        List<Field> fields = new ArrayList<>();
        for (int position = 0; position < schema.columns().size(); position++) {
            Types.NestedField field = schema.columns().get(position);
            int index = names.indexOf(field.name());
            // A column that is newer than these rows is all null, so its getter is never used.
            DataType source =
                    index < 0 ? DataType.STRING : layout.columns().get(index).type();
            int defined = field.isOptional() ? 1 : 0;
            ParquetValueWriter<?> writer = writer(
                    field.type(), file.getType(position), file.getColumns().get(position), defined, 0);
            fields.add(new Field(
                    ParquetValueWriters.option(file.getType(position), defined, writer),
                    index < 0 ? Row::getString : getter(field.type(), source),
                    index));
        }
        return new ParquetRowWriter(fields);
    }

    @Override
    protected @Nullable Object get(Row row, int position) {
        Field field = fields[position];
        if (field.index() < 0 || row.isNull(field.index())) {
            return null;
        }
        return field.getter().get(row, field.index());
    }

    private static ParquetValueWriter<?> writer(
            Type type, org.apache.parquet.schema.Type parquet, ColumnDescriptor column, int defined, int repeated) {
        if (type.isListType()) {
            org.apache.parquet.schema.Type element =
                    parquet.asGroupType().getType(0).asGroupType().getType(0);
            return ParquetValueWriters.collections(
                    defined + 1,
                    repeated + 1,
                    ParquetValueWriters.option(
                            element,
                            defined + 2,
                            writer(type.asListType().elementType(), element, column, defined + 2, repeated + 1)));
        }
        if (type instanceof Types.DecimalType decimal && decimal.precision() > DataType.MAX_COMPACT_PRECISION) {
            return ParquetValueWriters.decimalAsFixed(column, decimal.precision(), decimal.scale());
        }
        // These two also count NaNs, which readers need to prune files rightly.
        if (type instanceof Types.FloatType) {
            return ParquetValueWriters.floats(column);
        }
        return type instanceof Types.DoubleType
                ? ParquetValueWriters.doubles(column)
                : ParquetValueWriters.unboxed(column);
    }

    private static Getter getter(Type type, DataType source) {
        Getter asInt = (row, field) -> (int) row.getLong(field);
        return switch (source.kind()) {
            case BOOLEAN -> Row::getBoolean;
            case INT16, INT32, INT64 -> type instanceof Types.IntegerType ? asInt : Row::getLong;
            case FLOAT32, FLOAT64 ->
                type instanceof Types.FloatType ? (row, field) -> (float) row.getDouble(field) : Row::getDouble;
            case DECIMAL -> {
                int precision = ((Types.DecimalType) type).precision();
                if (precision > DataType.MAX_COMPACT_PRECISION) {
                    yield (row, field) -> row.getDecimal(field, source);
                }
                yield precision <= MAX_INT_PRECISION ? asInt : Row::getLong;
            }
            case DATE -> asInt;
            case TIME, TIMESTAMP, TIMESTAMP_TZ -> Row::getLong;
            case DECIMAL_TEXT, STRING, JSON, BYTES, UUID -> new BytesGetter();
            case ARRAY -> {
                Getter element = getter(type.asListType().elementType(), source.element());
                yield (row, field) -> {
                    Row elements = row.getArray(field);
                    List<@Nullable Object> values = new ArrayList<>(elements.size());
                    for (int index = 0; index < elements.size(); index++) {
                        values.add(elements.isNull(index) ? null : element.get(elements, index));
                    }
                    return values;
                };
            }
        };
    }

    /** Marks the bytes as reused, so that a dictionary copies its few values and does not keep whole rows alive. */
    private static final class BytesGetter implements Getter, Row.BytesReader<RuntimeException> {
        private Binary value = Binary.EMPTY;

        @Override
        public Object get(Row row, int field) {
            row.readBytes(field, this);
            return value;
        }

        @Override
        public void read(byte[] bytes, int offset, int length) {
            value = Binary.fromReusedByteArray(bytes, offset, length);
        }
    }
}
