package io.millrace.transforms;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.millrace.api.RejectedValue;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;

/** Reads and changes places in a JSON tree. A change goes into every element of an array on its path, unless the path picks one by number. */
final class JsonEdit {
    private JsonEdit() {}

    /** Returns a missing node if there is no such place. */
    static JsonNode get(JsonNode root, List<String> path) {
        JsonNode node = root;
        for (String name : path) {
            node = node.isArray() && isIndex(name) ? node.path(Integer.parseInt(name)) : node.path(name);
        }
        return node;
    }

    static boolean isIndex(String name) {
        return name.matches("\\d{1,9}");
    }

    /** Replaces each value at the path, and removes it if the function gives a missing node. */
    static void replace(JsonNode node, List<String> path, UnaryOperator<JsonNode> function) {
        String name = path.get(0);
        List<String> rest = path.subList(1, path.size());
        if (node instanceof ArrayNode array && !isIndex(name)) {
            array.forEach(element -> replace(element, path, function));
            return;
        }
        JsonNode child = get(node, List.of(name));
        if (child.isMissingNode()) {
            return;
        }
        if (!rest.isEmpty()) {
            replace(child, rest, function);
            return;
        }
        JsonNode result = function.apply(child);
        if (node instanceof ArrayNode array) {
            array.set(Integer.parseInt(name), result.isMissingNode() ? array.nullNode() : result);
        } else if (result.isMissingNode()) {
            ((ObjectNode) node).remove(name);
        } else {
            ((ObjectNode) node).set(name, result);
        }
    }

    static void remove(JsonNode node, List<String> path) {
        replace(node, path, found -> JsonNodeFactory.instance.missingNode());
    }

    /** Sets one place, and creates the objects on the way to it. */
    static JsonNode set(JsonNode node, List<String> path, JsonNode value) {
        if (path.isEmpty()) {
            return value;
        }
        if (!node.isObject() && !node.isNull() && !node.isMissingNode()) {
            throw new RejectedValue("there is no object in which to set " + path.get(0));
        }
        ObjectNode object = node instanceof ObjectNode given ? given : JsonNodeFactory.instance.objectNode();
        return object.set(path.get(0), set(object.path(path.get(0)), path.subList(1, path.size()), value));
    }

    /** Returns only what lies on the paths. */
    static JsonNode retain(JsonNode node, List<List<String>> paths) {
        if (paths.stream().anyMatch(List::isEmpty)) {
            return node;
        }
        if (node instanceof ArrayNode array) {
            ArrayNode kept = array.arrayNode();
            array.forEach(element -> kept.add(retain(element, paths)));
            return kept;
        }
        if (!(node instanceof ObjectNode object)) {
            return JsonNodeFactory.instance.nullNode();
        }
        ObjectNode kept = object.objectNode();
        for (Map.Entry<String, JsonNode> member : object.properties()) {
            List<List<String>> below = paths.stream()
                    .filter(path -> path.get(0).equals(member.getKey()))
                    .map(path -> path.subList(1, path.size()))
                    .toList();
            if (!below.isEmpty()) {
                kept.set(member.getKey(), retain(member.getValue(), below));
            }
        }
        return kept;
    }
}
