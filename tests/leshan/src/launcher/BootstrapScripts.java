package launcher;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.concurrent.ConcurrentHashMap;

import com.fasterxml.jackson.databind.JsonNode;
import org.eclipse.leshan.core.model.LwM2mModel;
import org.eclipse.leshan.core.model.ObjectLoader;
import org.eclipse.leshan.core.model.StaticModel;
import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.core.request.BootstrapDeleteRequest;
import org.eclipse.leshan.core.request.BootstrapDiscoverRequest;
import org.eclipse.leshan.core.request.BootstrapDownlinkRequest;
import org.eclipse.leshan.core.request.BootstrapReadRequest;
import org.eclipse.leshan.core.request.BootstrapWriteRequest;
import org.eclipse.leshan.core.request.ContentFormat;
import org.eclipse.leshan.core.response.LwM2mResponse;
import org.eclipse.leshan.server.bootstrap.BootstrapConfigStore;
import org.eclipse.leshan.server.bootstrap.BootstrapConfigStoreTaskProvider;
import org.eclipse.leshan.server.bootstrap.BootstrapSession;

/** The requests of a bootstrap: an endpoint's script, or else what its configuration needs. */
final class BootstrapScripts extends BootstrapConfigStoreTaskProvider {
    private static final LwM2mModel MODEL = new StaticModel(ObjectLoader.loadDefault());

    private final Map<String, JsonNode> scripts = new ConcurrentHashMap<>();

    BootstrapScripts(BootstrapConfigStore configs) {
        super(configs);
    }

    void put(String endpoint, JsonNode steps) {
        steps.forEach(BootstrapScripts::request); // a mistake is reported to the caller
        scripts.put(endpoint, steps);
    }

    @Override
    public Tasks getTasks(BootstrapSession session, List<LwM2mResponse> previous) {
        JsonNode steps = scripts.get(session.getEndpoint());
        if (steps == null) {
            return super.getTasks(session, previous);
        }
        Tasks tasks = new Tasks();
        tasks.requestsToSend = new ArrayList<>();
        steps.forEach(step -> tasks.requestsToSend.add(request(step)));
        tasks.supportedObjects = Map.of(0, "1.1", 1, "1.1", 2, "1.0");
        tasks.last = true;
        return tasks;
    }

    private static BootstrapDownlinkRequest<? extends LwM2mResponse> request(JsonNode step) {
        String operation = step.required("operation").asText();
        String target = step.required("path").asText();
        LwM2mPath path = new LwM2mPath(target);
        return switch (operation) {
        case "write" -> new BootstrapWriteRequest(path,
                new Nodes(MODEL, step.path("values")).at(path), ContentFormat.TLV);
        case "read" -> new BootstrapReadRequest(ContentFormat.TLV, target);
        case "discover" -> new BootstrapDiscoverRequest(target);
        case "delete" -> new BootstrapDeleteRequest(target);
        default -> throw new NoSuchElementException("unknown operation: " + operation);
        };
    }
}
