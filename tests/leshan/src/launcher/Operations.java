package launcher;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.concurrent.TimeoutException;

import com.fasterxml.jackson.databind.JsonNode;
import org.eclipse.leshan.core.link.lwm2m.attributes.DefaultLwM2mAttributeParser;
import org.eclipse.leshan.core.link.lwm2m.attributes.LwM2mAttributeSet;
import org.eclipse.leshan.core.model.LwM2mModel;
import org.eclipse.leshan.core.node.LwM2mObjectInstance;
import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.core.observation.CompositeObservation;
import org.eclipse.leshan.core.observation.Observation;
import org.eclipse.leshan.core.observation.SingleObservation;
import org.eclipse.leshan.core.request.CancelCompositeObservationRequest;
import org.eclipse.leshan.core.request.CancelObservationRequest;
import org.eclipse.leshan.core.request.ContentFormat;
import org.eclipse.leshan.core.request.CreateRequest;
import org.eclipse.leshan.core.request.DeleteRequest;
import org.eclipse.leshan.core.request.DiscoverRequest;
import org.eclipse.leshan.core.request.DownlinkRequest;
import org.eclipse.leshan.core.request.ExecuteRequest;
import org.eclipse.leshan.core.request.ObserveCompositeRequest;
import org.eclipse.leshan.core.request.ObserveRequest;
import org.eclipse.leshan.core.request.ReadCompositeRequest;
import org.eclipse.leshan.core.request.ReadRequest;
import org.eclipse.leshan.core.request.WriteAttributesRequest;
import org.eclipse.leshan.core.request.WriteCompositeRequest;
import org.eclipse.leshan.core.request.WriteRequest;
import org.eclipse.leshan.core.request.WriteRequest.Mode;
import org.eclipse.leshan.core.response.LwM2mResponse;
import org.eclipse.leshan.server.LeshanServer;
import org.eclipse.leshan.server.registration.Registration;

/** Sends LwM2M requests to one registered client. */
final class Operations {
    private static final long DEFAULT_TIMEOUT_MS = 30_000;

    private final LeshanServer server;
    private final Registration client;
    final LwM2mModel model;

    Operations(LeshanServer server, Registration client) {
        this.server = server;
        this.client = client;
        this.model = server.getModelProvider().getObjectModel(client);
    }

    Map<String, Object> run(JsonNode call) throws Exception {
        String operation = call.required("operation").asText();
        LwM2mPath path = new LwM2mPath(call.path("path").asText("/"));
        if (operation.equals("names")) {
            return names(path.getObjectId());
        }
        if (operation.equals("forget")) {
            server.getObservationService().cancelObservation(observation(call));
            return Map.of();
        }
        LwM2mResponse response = server.send(client, request(operation, path, call),
                call.path("timeoutMs").asLong(DEFAULT_TIMEOUT_MS));
        if (response == null) {
            throw new TimeoutException("no response to " + operation + " " + path);
        }
        return Responses.describe(response, path);
    }

    private Map<String, Object> names(int objectId) {
        Map<String, Object> names = new LinkedHashMap<>();
        model.getObjectModel(objectId).resources
                .forEach((id, resource) -> names.put(id.toString(), resource.name));
        return names;
    }

    private DownlinkRequest<?> request(String operation, LwM2mPath path, JsonNode call)
            throws Exception {
        String target = path.toString();
        ContentFormat format = format(call.path("format"));
        ContentFormat pathFormat = format(call.path("pathFormat"));
        Nodes nodes = new Nodes(model, call.path("values"));
        return switch (operation) {
        case "read" -> new ReadRequest(format, target);
        case "discover" -> new DiscoverRequest(target);
        case "write" -> new WriteRequest(Mode.REPLACE, format, path, nodes.at(path));
        case "update" -> new WriteRequest(Mode.UPDATE, format, path, nodes.at(path));
        case "execute" -> new ExecuteRequest(target, call.path("arguments").textValue());
        case "create" -> create(format, (LwM2mObjectInstance) nodes.at(path), path, call);
        case "delete" -> new DeleteRequest(target);
        case "write-attributes" -> new WriteAttributesRequest(target, new LwM2mAttributeSet(
                new DefaultLwM2mAttributeParser().parseUriQuery(call.path("query").asText())));
        case "observe" -> new ObserveRequest(format, target);
        case "cancel" -> cancel(observation(call));
        case "read-composite" -> new ReadCompositeRequest(paths(call), pathFormat, format, null);
        case "write-composite" -> new WriteCompositeRequest(format, nodes.leaves(), null);
        case "observe-composite" -> new ObserveCompositeRequest(pathFormat, format, paths(call));
        default -> throw new NoSuchElementException("unknown operation: " + operation);
        };
    }

    private static CreateRequest create(ContentFormat format, LwM2mObjectInstance instance,
            LwM2mPath path, JsonNode call) {
        String object = path.toObjectPath().toString();
        return call.path("clientChoosesId").asBoolean()
                ? new CreateRequest(format, object, instance.getResources().values())
                : new CreateRequest(format, object, instance);
    }

    private static DownlinkRequest<?> cancel(Observation observation) {
        return observation instanceof SingleObservation single
                ? new CancelObservationRequest(single)
                : new CancelCompositeObservationRequest((CompositeObservation) observation);
    }

    /** The observation of "path", or the composite one of "paths". */
    private Observation observation(JsonNode call) {
        for (Observation observation : server.getObservationService().getObservations(client)) {
            boolean matches = observation instanceof SingleObservation single
                    ? single.getPath().toString().equals(call.path("path").asText())
                    : ((CompositeObservation) observation).getPaths().equals(paths(call));
            if (matches) {
                return observation;
            }
        }
        throw new NoSuchElementException("no such observation: " + call);
    }

    private static List<LwM2mPath> paths(JsonNode call) {
        List<LwM2mPath> paths = new ArrayList<>();
        call.path("paths").forEach(path -> paths.add(new LwM2mPath(path.asText())));
        return paths;
    }

    private static ContentFormat format(JsonNode number) {
        return number.isInt() ? ContentFormat.fromCode(number.asInt()) : null;
    }
}
