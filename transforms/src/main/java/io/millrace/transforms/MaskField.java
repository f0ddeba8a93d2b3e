package io.millrace.transforms;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.millrace.api.Column;
import io.millrace.api.DataType;
import io.millrace.api.MillraceException;
import io.millrace.api.RowBuilder;
import io.millrace.api.TableSchema;
import io.millrace.api.options.Option;
import io.millrace.api.plugin.Transform;
import io.millrace.api.plugin.TransformType;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;

/** The {@code mask_field} transform. */
public final class MaskField implements TransformType<MaskField.Options> {
    /** The options of {@code mask_field}. */
    public record Options(
            @Option(value = "The columns to mask. One that is renamed in the source stays masked.", min = 1)
            List<String> fields) {}

    @Override
    public String name() {
        return "mask_field";
    }

    @Override
    public String description() {
        return "Replaces the values of columns by ****, in the old row and the new. NULL stays NULL.";
    }

    @Override
    public Class<Options> optionsType() {
        return Options.class;
    }

    @Override
    public String example() {
        return "fields: [ssn]\n";
    }

    @Override
    public Transform create(Options options) {
        return new Mask(options.fields());
    }

    private record Mask(@Override List<String> fields) implements Transform {
        private static final byte[] STARS = "****".getBytes(UTF_8);

        @Override
        public Plan plan(TableSchema input) {
            List<Column> columns = new ArrayList<>(input.columns());
            BitSet masked = new BitSet();
            for (int field = 0; field < columns.size(); field++) {
                Column column = columns.get(field);
                if (fields.stream().anyMatch(column::isKnownAs)) {
                    if (input.key().contains(field)) {
                        throw new MillraceException(
                                MillraceException.Code.CONFIGURATION,
                                "mask_field cannot mask %s of table %s: it is part of the key, and all rows would get the same one. Take it out of fields, or leave this table out with a predicate."
                                        .formatted(column.name(), input.id()));
                    }
                    masked.set(field);
                    columns.set(field, column.derive("mask_field", DataType.STRING));
                }
            }
            if (masked.isEmpty()) {
                return Plan.unchanged(input);
            }
            RowBuilder builder = new RowBuilder();
            return Plan.mapRows(input.withColumns(columns, input.key()), row -> {
                builder.start(columns.size());
                for (int field = 0; field < columns.size(); field++) {
                    if (masked.get(field) && !row.isNull(field)) {
                        builder.addBytes(STARS);
                    } else {
                        builder.addFrom(row, field, columns.get(field).type());
                    }
                }
                return builder.build();
            });
        }
    }
}
