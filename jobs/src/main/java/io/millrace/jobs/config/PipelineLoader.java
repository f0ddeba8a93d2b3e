package io.millrace.jobs.config;

import static java.util.Objects.requireNonNull;

import io.millrace.api.options.Spelling;
import io.millrace.api.plugin.NameTemplate;
import io.millrace.api.plugin.SinkConnector;
import io.millrace.api.plugin.SourceConnector;
import io.millrace.api.plugin.Transform;
import io.millrace.api.plugin.TransformType;
import io.millrace.transforms.Normalization;
import io.millrace.transforms.Subscription;
import io.millrace.transforms.TopicRouting;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.stream.Stream;

/** Reads and validates a pipeline file, without reaching any system that it names. */
public final class PipelineLoader {
    private static final String TRANSFORMS = "transforms";
    private static final List<String> ROUTING_KEYS = OptionSpec.of(FileLayout.Routing.class).stream()
            .map(OptionSpec::key)
            .toList();

    private final Plugins plugins;
    private final Problems problems;
    private final Binder binder;

    private PipelineLoader(Plugins plugins, Problems problems) {
        this.plugins = plugins;
        this.problems = problems;
        this.binder = new Binder(problems);
    }

    /**
     * Loads a file.
     *
     * @throws InvalidPipelineException with all its problems
     */
    public static Pipeline load(Path file, Plugins plugins, Map<String, String> environment) {
        try {
            return parse(TextFile.read(file), file.toString(), plugins, environment);
        } catch (TextFile.Unreadable e) {
            throw new Problems(file.toString())
                    .fatal(
                            e.line,
                            e.getMessage()
                                    + (Files.exists(file)
                                            ? ""
                                            : ". Name one with --config, or write one with `millrace init`."));
        }
    }

    /** As {@link #load}, for text that stands under the given file name in messages. */
    public static Pipeline parse(String text, String fileName, Plugins plugins, Map<String, String> environment) {
        Problems problems = new Problems(fileName);
        Yaml yaml = YamlReader.read(text, new Variables(environment), problems);
        Optional<Pipeline> pipeline =
                new PipelineLoader(plugins, problems).pipeline(yaml, fileName.replaceAll(".*[/\\\\]|\\.ya?ml$", ""));
        if (problems.errorCount() > 0) {
            throw new InvalidPipelineException(problems.all());
        }
        return pipeline.orElseThrow();
    }

    private Optional<Pipeline> pipeline(Yaml yaml, String defaultName) {
        Yaml.Mapping file = binder.mapping(yaml).orElse(null);
        if (file == null) {
            return Optional.empty();
        }
        Optional<FileLayout.Top> top = binder.bind(file, FileLayout.Top.class);
        Optional<Settings> settings = binder.bind(child(file, "settings"), Settings.class);
        Map<String, String> flink =
                new FlinkOptions(binder, problems).read(child(file, "distributed"), child(file, "flink"));
        int errorsBefore = problems.errorCount();
        List<Pipeline.SourceSpec<?>> sources = named(child(file, "sources"), "source", this::source);
        boolean sourcesKnown = problems.errorCount() == errorsBefore;
        Map<String, Yaml.Place> topicPlaces = new HashMap<>();
        List<Pipeline.SinkSpec<?>> sinks = named(child(file, "sinks"), "sink", (name, entry) -> {
            topicPlaces.put(name, entry.placeOf("topics"));
            return sink(name, entry);
        });
        if (sourcesKnown) {
            sinks.forEach(sink -> checkTopics(sink, sources, requireNonNull(topicPlaces.get(sink.name()))));
        }
        if (problems.errorCount() == 0) {
            sources.stream()
                    .filter(source -> sinks.stream().noneMatch(sink -> sink.mayTake(source)))
                    .forEach(
                            source -> problems.error(
                                    binder.mapping(child(file, "sources"))
                                            .orElseThrow()
                                            .placeOf(source.name()),
                                    "no sink takes its topics, so its changes would be thrown away. Add a sink, or set enabled: false."));
        }
        return top.flatMap(found -> settings.map(
                given -> new Pipeline(found.name().orElse(defaultName), given, flink, sources, sinks, problems.all())));
    }

    private void checkTopics(Pipeline.SinkSpec<?> sink, List<Pipeline.SourceSpec<?>> sources, Yaml.Place place) {
        List<String> topics = sources.stream()
                .flatMap(source -> source.routing().possibleTopics().stream())
                .distinct()
                .toList();
        for (String glob : sink.subscription().globs()) {
            if (topics.stream().noneMatch(topic -> Subscription.overlap(glob, topic))) {
                problems.error(
                        place,
                        glob + " matches no topic of an enabled source. Those are " + String.join(", ", topics) + "."
                                + Spelling.hint(glob, topics));
            }
        }
    }

    private <T> List<T> named(Yaml yaml, String kind, BiFunction<String, Yaml.Mapping, Optional<T>> reader) {
        int errorsBefore = problems.errorCount();
        List<T> specs = new ArrayList<>();
        binder.mapping(yaml)
                .ifPresent(all -> all.entries().forEach((name, entry) -> {
                    if (!name.matches(FileLayout.NAME)) {
                        problems.error(
                                entry.place(), "a " + kind + "'s name may hold only letters, digits, _, . and -");
                    }
                    binder.mapping(entry)
                            .flatMap(mapping -> reader.apply(name, mapping))
                            .ifPresent(specs::add);
                }));
        if (specs.isEmpty() && errorsBefore == problems.errorCount()) {
            problems.error(yaml.place(), "needs at least one enabled " + kind);
        }
        return specs;
    }

    private Optional<Pipeline.SourceSpec<?>> source(String name, Yaml.Mapping entry) {
        Optional<FileLayout.Source> layout = binder.bind(entry, FileLayout.Source.class);
        Optional<SourceConnector<?>> connector = find(entry, "connector", plugins.sources(), "source");
        Optional<Yaml.Mapping> config = binder.mapping(child(entry, "config"));
        return config.isEmpty() || connector.isEmpty()
                ? Optional.empty()
                : source(name, entry, layout, connector.get(), config.get());
    }

    private <O extends Record> Optional<Pipeline.SourceSpec<?>> source(
            String name,
            Yaml.Mapping entry,
            Optional<FileLayout.Source> layout,
            SourceConnector<O> connector,
            Yaml.Mapping config) {
        List<String> shared =
                Stream.concat(ROUTING_KEYS.stream(), Stream.of(TRANSFORMS)).toList();
        Optional<O> options = binder.bind(config.select(key -> !shared.contains(key)), connector.optionsType(), shared);
        Optional<FileLayout.Routing> routing =
                binder.bind(config.select(ROUTING_KEYS::contains), FileLayout.Routing.class);
        List<Pipeline.Step> steps = steps(config, entry);
        if (options.isEmpty()
                || routing.isEmpty()
                || layout.filter(FileLayout.Source::enabled).isEmpty()) {
            return Optional.empty();
        }
        Map<String, String> overrides = new LinkedHashMap<>();
        layout.get()
                .tables()
                .forEach(table -> overrides.put(
                        table.schema().map(schema -> schema + ".").orElse("") + table.table(), table.topic()));
        Normalization normalization = routing.get()
                .normalization()
                .orElseGet(() -> binder.bind(new Yaml.Empty(config.place()), Normalization.class)
                        .orElseThrow());
        String topic = layout.get().topic();
        return Optional.of(new Pipeline.SourceSpec<>(
                name,
                connector,
                options.get(),
                steps,
                new TopicRouting(
                        topic,
                        new NameTemplate(routing.get().topicRouting().orElse(topic)),
                        normalization,
                        overrides)));
    }

    private Optional<Pipeline.SinkSpec<?>> sink(String name, Yaml.Mapping entry) {
        Optional<FileLayout.Sink> layout = binder.bind(entry, FileLayout.Sink.class);
        Optional<SinkConnector<?>> connector = find(entry, "connector", plugins.sinks(), "sink");
        Optional<Yaml.Mapping> config = binder.mapping(child(entry, "config"));
        return config.isEmpty() || connector.isEmpty()
                ? Optional.empty()
                : sink(name, entry, layout, connector.get(), config.get());
    }

    private <O extends Record> Optional<Pipeline.SinkSpec<?>> sink(
            String name,
            Yaml.Mapping entry,
            Optional<FileLayout.Sink> layout,
            SinkConnector<O> connector,
            Yaml.Mapping config) {
        Optional<O> options = binder.bind(
                config.select(key -> !key.equals(TRANSFORMS)), connector.optionsType(), List.of(TRANSFORMS));
        List<Pipeline.Step> steps = steps(config, entry);
        return layout.filter(FileLayout.Sink::enabled)
                .flatMap(sink -> options.map(given ->
                        new Pipeline.SinkSpec<>(name, connector, given, steps, new Subscription(sink.topics()))));
    }

    private List<Pipeline.Step> steps(Yaml.Mapping config, Yaml.Mapping entry) {
        List<Pipeline.Step> steps = new ArrayList<>();
        for (Yaml list : List.of(child(config, TRANSFORMS), child(entry, TRANSFORMS))) {
            if (list instanceof Yaml.Sequence sequence) {
                sequence.items()
                        .forEach(
                                item -> binder.mapping(item).flatMap(this::step).ifPresent(steps::add));
            } else if (list instanceof Yaml.Mapping || list instanceof Yaml.Scalar) {
                problems.error(list.place(), "must be a list, with a - before each transform");
            }
        }
        return steps;
    }

    private Optional<Pipeline.Step> step(Yaml.Mapping entry) {
        Optional<FileLayout.Step> layout = binder.bind(entry, FileLayout.Step.class);
        Optional<Transform> transform = find(entry, "type", plugins.transforms(), "transform")
                .flatMap(type -> create(type, child(entry, "config")));
        return layout.flatMap(step -> transform.map(bare -> new Pipeline.Step(
                step.name().orElse(step.type()) + " (line " + entry.place().line() + ")",
                step.predicate().map(predicate -> predicate.guard(bare)).orElse(bare))));
    }

    private <O extends Record> Optional<Transform> create(TransformType<O> type, Yaml config) {
        return binder.bind(config, type.optionsType()).map(type::create);
    }

    /** Finds the plug-in that a key names. The binder reports a key that is missing or is not text. */
    private <P> Optional<P> find(Yaml.Mapping entry, String key, Map<String, P> known, String kind) {
        if (!(child(entry, key) instanceof Yaml.Scalar name)) {
            return Optional.empty();
        }
        if (!known.containsKey(name.text())) {
            problems.error(
                    name.place(),
                    "there is no " + kind + " called " + name.text() + ". There are: "
                            + String.join(", ", known.keySet()) + "." + Spelling.hint(name.text(), known.keySet()));
        }
        return Optional.ofNullable(known.get(name.text()));
    }

    private static Yaml child(Yaml.Mapping mapping, String key) {
        return mapping.entries().getOrDefault(key, new Yaml.Empty(mapping.placeOf(key)));
    }
}
