package io.millrace.jobs.plan;

import static java.util.stream.Collectors.joining;

import io.millrace.api.Column;
import io.millrace.api.MillraceException;
import io.millrace.api.TableId;
import io.millrace.api.TableSchema;
import io.millrace.api.options.Spelling;
import io.millrace.api.plugin.Finding;
import io.millrace.api.plugin.Guarantee;
import io.millrace.api.plugin.Inspection;
import io.millrace.jobs.config.Pipeline;
import io.millrace.transforms.TransformChain;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/**
 * A pipeline held against its live systems, with nothing changed. Every run begins with one.
 *
 * @param routes one for each table and each sink that takes it
 */
public record Preflight(List<Item> items, List<Route> routes) {
    /** A finding, and the source or sink that it is about. */
    public record Item(String subject, Finding finding) {
        @Override
        public String toString() {
            return finding.severity().name().toLowerCase(Locale.ROOT) + ": " + subject + ": " + finding;
        }
    }

    /** The way of one table to one sink. */
    public record Route(TableId table, String topic, String sink, Guarantee guarantee) {}

    public static Preflight of(Pipeline pipeline, Run run) {
        Preflight result = new Preflight(new ArrayList<>(), new ArrayList<>());
        List<TableSchema> routed = new ArrayList<>();
        for (Pipeline.SourceSpec<?> source : pipeline.sources()) {
            result.inspect(source, run)
                    .forEach(table -> routed.add(source.routing().plan(table).output()));
        }
        boolean complete = result.passed();
        for (Pipeline.SinkSpec<?> sink : pipeline.sinks()) {
            result.checkSink(sink, routed, complete);
        }
        for (TableSchema table : routed) {
            if (pipeline.sinks().stream().noneMatch(sink -> sink.subscription().takes(table.topic()))) {
                result.add(
                        "source " + table.id().source(),
                        Finding.warning(
                                "No sink takes table " + table.id() + " on topic " + table.topic() + ".",
                                "Add the topic to a sink, or leave the table out."));
            }
        }
        return result;
    }

    /** Checks one source's transforms against its tables, and leaves out what concerns only a run. */
    public static Preflight ofTransforms(Pipeline.SourceSpec<?> source, List<TableSchema> tables) {
        Preflight result = new Preflight(new ArrayList<>(), List.of());
        result.transform("source " + source.name(), source.steps(), tables, true);
        return result;
    }

    public boolean passed() {
        return items.stream().noneMatch(item -> item.finding().isError());
    }

    private List<TableSchema> inspect(Pipeline.SourceSpec<?> source, Run run) {
        String subject = "source " + source.name();
        Inspection inspection = source.inspect(run.context(source.name()));
        inspection.findings().forEach(finding -> add(subject, finding));
        boolean complete = inspection.findings().stream().noneMatch(Finding::isError);
        List<TableSchema> tables =
                inspection.tables().stream().map(Inspection.SourceTable::schema).toList();
        if (complete) {
            List<String> names = tables.stream()
                    .flatMap(
                            table -> Stream.of(table.id().toString(), table.id().table()))
                    .toList();
            source.routing().overrides().keySet().stream()
                    .filter(name -> !names.contains(name))
                    .forEach(name -> add(
                            subject,
                            Finding.error(
                                    "tables gives a topic to " + name + ", which the source does not read."
                                            + Spelling.hint(name, names),
                                    "Correct the name.")));
        }
        return transform(subject, source.steps(), tables, complete);
    }

    private void checkSink(Pipeline.SinkSpec<?> sink, List<TableSchema> routed, boolean complete) {
        String subject = "sink " + sink.name();
        List<TableSchema> taken = routed.stream()
                .filter(table -> sink.subscription().takes(table.topic()))
                .toList();
        if (taken.isEmpty() && complete) {
            String topics =
                    routed.stream().map(TableSchema::topic).distinct().limit(10).collect(joining(", "));
            add(
                    subject,
                    Finding.error(
                            "No table travels on its topics. "
                                    + (routed.isEmpty()
                                            ? "The sources have no tables."
                                            : "The tables' topics are " + topics + "."),
                            "Correct topics, or the source's tables."));
        }
        sink.check(transform(subject, sink.steps(), taken, complete && !taken.isEmpty()))
                .forEach(finding -> add(subject, finding));
        taken.forEach(table -> routes.add(new Route(table.id(), table.topic(), sink.name(), sink.guarantee())));
    }

    /**
     * Returns the schemas that come out of the steps.
     *
     * @param complete whether these are all the tables, so that a name which none has is misspelt
     */
    private List<TableSchema> transform(
            String subject, List<Pipeline.Step> steps, List<TableSchema> input, boolean complete) {
        List<TableSchema> tables = input;
        for (Pipeline.Step step : steps) {
            if (complete) {
                checkNames(subject, step, tables);
            }
            List<TableSchema> output = new ArrayList<>();
            for (TableSchema table : tables) {
                try {
                    output.add(step.transform().plan(table).output());
                } catch (MillraceException e) {
                    add(subject, Finding.error(String.valueOf(e.getMessage()), ""));
                    output.add(table);
                }
            }
            tables = output;
        }
        return tables;
    }

    /** A mask with a misspelt name would let the column through, so this is an error and not a warning. */
    private void checkNames(String subject, Pipeline.Step step, List<TableSchema> tables) {
        List<TableSchema> chosen = tables.stream()
                .filter(table -> TransformChain.appliesTo(step.transform(), table.id()))
                .toList();
        if (chosen.isEmpty()) {
            add(
                    subject,
                    Finding.error(
                            "The predicate of " + step.label() + " chooses no table.",
                            "Correct it. A name must match whole."));
            return;
        }
        List<String> columns = chosen.stream()
                .flatMap(table -> table.columns().stream())
                .map(Column::name)
                .distinct()
                .toList();
        for (String field : step.transform().fields()) {
            if (!columns.contains(field)) {
                add(
                        subject,
                        Finding.error(
                                step.label() + " names the field " + field + ", which none of its tables has."
                                        + Spelling.hint(field, columns),
                                "Give the column's present name."));
            }
        }
    }

    private void add(String subject, Finding finding) {
        items.add(new Item(subject, finding));
    }
}
