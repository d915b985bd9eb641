package launcher;

import java.nio.charset.StandardCharsets;
import java.util.Date;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.TreeMap;
import java.util.function.Function;

import com.fasterxml.jackson.databind.JsonNode;
import org.eclipse.leshan.core.link.Link;
import org.eclipse.leshan.core.link.LinkParseException;
import org.eclipse.leshan.core.link.lwm2m.DefaultLwM2mLinkParser;
import org.eclipse.leshan.core.model.LwM2mModel;
import org.eclipse.leshan.core.model.ResourceModel;
import org.eclipse.leshan.core.model.ResourceModel.Type;
import org.eclipse.leshan.core.node.LwM2mMultipleResource;
import org.eclipse.leshan.core.node.LwM2mNode;
import org.eclipse.leshan.core.node.LwM2mObject;
import org.eclipse.leshan.core.node.LwM2mObjectInstance;
import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.core.node.LwM2mResource;
import org.eclipse.leshan.core.node.LwM2mResourceInstance;
import org.eclipse.leshan.core.node.LwM2mSingleResource;
import org.eclipse.leshan.core.node.ObjectLink;
import org.eclipse.leshan.core.util.datatype.ULong;

/** Builds Leshan's nodes from a JSON object of paths and values, typed by the definitions. */
final class Nodes {
    private final LwM2mModel model;
    private final Map<LwM2mPath, JsonNode> values = new TreeMap<>();

    Nodes(LwM2mModel model, JsonNode values) {
        this.model = model;
        values.properties()
                .forEach(entry -> this.values.put(new LwM2mPath(entry.getKey()), entry.getValue()));
    }

    /** A node for each value, as Write-Composite takes them. */
    Map<LwM2mPath, LwM2mNode> leaves() {
        Map<LwM2mPath, LwM2mNode> leaves = new TreeMap<>();
        values.keySet().forEach(path -> leaves.put(path, at(path)));
        return leaves;
    }

    /** The object, instance, resource or resource instance that holds all values under a path. */
    LwM2mNode at(LwM2mPath path) {
        if (path.isObject()) {
            return new LwM2mObject(path.getObjectId(),
                    children(path, LwM2mPath::getObjectInstanceId, LwM2mObjectInstance.class));
        }
        if (path.isObjectInstance()) {
            return new LwM2mObjectInstance(path.getObjectInstanceId(),
                    children(path, LwM2mPath::getResourceId, LwM2mResource.class));
        }
        if (path.isResourceInstance()) {
            return LwM2mResourceInstance.newInstance(path.getResourceInstanceId(), value(path),
                    type(path));
        }
        if (values.containsKey(path)) {
            return LwM2mSingleResource.newResource(path.getResourceId(), value(path), type(path));
        }
        return new LwM2mMultipleResource(path.getResourceId(), type(path),
                children(path, LwM2mPath::getResourceInstanceId, LwM2mResourceInstance.class));
    }

    private <T> List<T> children(LwM2mPath parent, Function<LwM2mPath, Integer> id, Class<T> kind) {
        return values.keySet().stream().filter(path -> path.startWith(parent)).map(id).distinct()
                .map(child -> kind.cast(at(parent.append(child)))).toList();
    }

    private Type type(LwM2mPath path) {
        ResourceModel resource = model.getResourceModel(path.getObjectId(), path.getResourceId());
        if (resource == null) {
            throw new NoSuchElementException("Leshan has no definition of " + path);
        }
        return resource.type;
    }

    private Object value(LwM2mPath path) {
        JsonNode json = values.get(path);
        return switch (type(path)) {
        case INTEGER -> Long.parseLong(json.asText());
        case UNSIGNED_INTEGER -> ULong.valueOf(json.asText());
        case FLOAT -> Double.parseDouble(json.asText());
        case BOOLEAN -> json.asBoolean();
        case OPAQUE -> HexFormat.of().parseHex(json.asText());
        case TIME -> new Date(Long.parseLong(json.asText()) * 1000);
        case OBJLNK -> new ObjectLink(json.required(0).asInt(), json.required(1).asInt());
        case CORELINK -> links(json.asText());
        default -> json.asText();
        };
    }

    private static Link[] links(String text) {
        try {
            return new DefaultLwM2mLinkParser()
                    .parseCoreLinkFormat(text.getBytes(StandardCharsets.UTF_8));
        } catch (LinkParseException error) {
            throw new IllegalArgumentException(error);
        }
    }
}
