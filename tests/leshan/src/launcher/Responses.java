package launcher;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

import org.eclipse.californium.core.coap.Response;
import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.core.response.BootstrapDiscoverResponse;
import org.eclipse.leshan.core.response.BootstrapReadResponse;
import org.eclipse.leshan.core.response.CreateResponse;
import org.eclipse.leshan.core.response.DiscoverResponse;
import org.eclipse.leshan.core.response.LwM2mResponse;
import org.eclipse.leshan.core.response.ObserveCompositeResponse;
import org.eclipse.leshan.core.response.ObserveResponse;
import org.eclipse.leshan.core.response.ReadCompositeResponse;
import org.eclipse.leshan.core.response.ReadResponse;

/** A client's response, as Leshan decoded it. */
final class Responses {
    private Responses() {
    }

    /** The path is that of the request; composite responses carry their own. */
    static Map<String, Object> describe(LwM2mResponse response, LwM2mPath path) {
        Map<String, Object> fields = new LinkedHashMap<>();
        int code = response.getCode().getCode();
        fields.put("code", String.format("%d.%02d", code / 100, code % 100));
        fields.put("message", response.getErrorMessage());
        fields.put("records", response.isSuccess() ? records(response, path) : List.of());
        if (response.getCoapResponse() instanceof Response coap) {
            fields.put("format", coap.getOptions().hasContentFormat()
                    ? coap.getOptions().getContentFormat() : null);
            fields.put("confirmable", coap.isConfirmable());
        }
        if (response instanceof CreateResponse created) {
            fields.put("location", created.getLocation());
        }
        if (response instanceof DiscoverResponse discovered && response.isSuccess()) {
            fields.put("links", Values.ofLinks(discovered.getObjectLinks()));
        }
        if (response instanceof BootstrapDiscoverResponse discovered && response.isSuccess()) {
            fields.put("links", Values.ofLinks(discovered.getObjectLinks()));
        }
        return fields;
    }

    private static List<Values.Entry> records(LwM2mResponse response, LwM2mPath path) {
        List<Values.Entry> records = new ArrayList<>();
        if (response instanceof ObserveResponse observed
                && observed.getTimestampedLwM2mNodes() != null) {
            observed.getTimestampedLwM2mNodes().forEach(
                    node -> Values.flatten(path, node.getNode(), node.getTimestamp(), records));
        } else if (response instanceof ReadResponse read) {
            Values.flatten(path, read.getContent(), null, records);
        } else if (response instanceof BootstrapReadResponse read) {
            Values.flatten(path, read.getContent(), null, records);
        } else if (response instanceof ObserveCompositeResponse observed
                && observed.getTimestampedLwM2mNodes() != null) {
            records.addAll(Values.records(observed.getTimestampedLwM2mNodes()));
        } else if (response instanceof ReadCompositeResponse read) {
            read.getContent().forEach((at, node) -> Values.flatten(at, node, null, records));
        }
        return records;
    }
}
