package launcher;

import java.time.Instant;
import java.util.ArrayList;
import java.util.Date;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

import org.eclipse.leshan.core.link.DefaultLinkSerializer;
import org.eclipse.leshan.core.link.Link;
import org.eclipse.leshan.core.link.attributes.Attribute;
import org.eclipse.leshan.core.model.ResourceModel.Type;
import org.eclipse.leshan.core.node.LwM2mNode;
import org.eclipse.leshan.core.node.LwM2mObject;
import org.eclipse.leshan.core.node.LwM2mObjectInstance;
import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.core.node.LwM2mResource;
import org.eclipse.leshan.core.node.LwM2mResourceInstance;
import org.eclipse.leshan.core.node.LwM2mRoot;
import org.eclipse.leshan.core.node.LwM2mSingleResource;
import org.eclipse.leshan.core.node.ObjectLink;
import org.eclipse.leshan.core.node.TimestampedLwM2mNodes;
import org.eclipse.leshan.core.util.datatype.ULong;

/** Leshan's nodes as flat JSON records. */
final class Values {
    /** One value. Opaque is in hex, Time and the record's own time are in seconds. */
    record Entry(String path, Type type, Object value, Double time) {
    }

    private Values() {
    }

    static List<Entry> records(TimestampedLwM2mNodes data) {
        List<Entry> records = new ArrayList<>();
        for (Instant time : data.getTimestamps()) {
            data.getNodesAt(time).forEach((path, node) -> flatten(path, node, time, records));
        }
        return records;
    }

    static void flatten(LwM2mPath path, LwM2mNode node, Instant time, List<Entry> records) {
        Double seconds = time == null ? null : time.toEpochMilli() / 1000.0;
        if (node instanceof LwM2mSingleResource single) {
            records.add(new Entry(path.toString(), single.getType(), plain(single.getValue()),
                    seconds));
        } else if (node instanceof LwM2mResourceInstance item) {
            records.add(new Entry(path.toString(), item.getType(), plain(item.getValue()),
                    seconds));
        } else {
            new TreeMap<>(children(node)).forEach((id, child) -> flatten(
                    path.isRoot() ? new LwM2mPath(id) : path.append(id), child, time, records));
        }
    }

    private static Map<Integer, ? extends LwM2mNode> children(LwM2mNode node) {
        if (node instanceof LwM2mRoot root) {
            return root.getObjects();
        }
        if (node instanceof LwM2mObject object) {
            return object.getInstances();
        }
        if (node instanceof LwM2mObjectInstance instance) {
            return instance.getResources();
        }
        return node instanceof LwM2mResource resource ? resource.getInstances() : Map.of();
    }

    private static Object plain(Object value) {
        if (value instanceof byte[] bytes) {
            return HexFormat.of().formatHex(bytes);
        }
        if (value instanceof Date date) {
            return date.getTime() / 1000;
        }
        if (value instanceof ULong unsigned) {
            return unsigned.toBigInteger();
        }
        if (value instanceof ObjectLink link) {
            return List.of(link.getObjectId(), link.getObjectInstanceId());
        }
        if (value instanceof Link[] links) {
            return new DefaultLinkSerializer().serializeCoreLinkFormat(links);
        }
        return value;
    }

    /** Each link's target, with its attributes. */
    static Map<String, Map<String, String>> ofLinks(Link[] links) {
        Map<String, Map<String, String>> targets = new LinkedHashMap<>();
        for (Link link : links) {
            Map<String, String> attributes = new LinkedHashMap<>();
            for (Attribute attribute : link.getAttributes()) {
                attributes.put(attribute.getName(),
                        attribute.hasValue() ? attribute.getCoreLinkValue() : null);
            }
            targets.put(link.getUriReference(), attributes);
        }
        return targets;
    }
}
