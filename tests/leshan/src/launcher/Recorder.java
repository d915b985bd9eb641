package launcher;

import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.core.node.TimestampedLwM2mNodes;
import org.eclipse.leshan.core.observation.CompositeObservation;
import org.eclipse.leshan.core.observation.Observation;
import org.eclipse.leshan.core.observation.SingleObservation;
import org.eclipse.leshan.core.peer.IpPeer;
import org.eclipse.leshan.core.request.BindingMode;
import org.eclipse.leshan.core.request.SendRequest;
import org.eclipse.leshan.core.response.LwM2mResponse;
import org.eclipse.leshan.core.response.ObserveCompositeResponse;
import org.eclipse.leshan.core.response.ObserveResponse;
import org.eclipse.leshan.server.LeshanServer;
import org.eclipse.leshan.server.observation.ObservationListener;
import org.eclipse.leshan.server.queue.PresenceListener;
import org.eclipse.leshan.server.registration.Registration;
import org.eclipse.leshan.server.registration.RegistrationListener;
import org.eclipse.leshan.server.registration.RegistrationUpdate;
import org.eclipse.leshan.server.send.SendListener;

/** Turns what a management server reports into events. */
final class Recorder
        implements RegistrationListener, ObservationListener, SendListener, PresenceListener {
    private final Events events;

    Recorder(Events events) {
        this.events = events;
    }

    void listenTo(LeshanServer server) {
        server.getRegistrationService().addListener(this);
        server.getObservationService().addListener(this);
        server.getSendService().addListener(this);
        server.getPresenceService().addListener(this);
    }

    static Map<String, Object> describe(Registration client) {
        Map<String, Object> fields = new LinkedHashMap<>();
        fields.put("endpoint", client.getEndpoint());
        fields.put("id", client.getId());
        fields.put("version", client.getLwM2mVersion().toString());
        fields.put("lifetime", client.getLifeTimeInSec());
        fields.put("binding", BindingMode.toString(client.getBindingMode()));
        fields.put("queue_mode", client.usesQueueMode());
        fields.put("address", client.getAddress().getHostAddress());
        fields.put("port", client.getPort());
        fields.put("scheme", client.getLastEndpointUsed().getScheme());
        fields.put("security", securityOf((IpPeer) client.getClientTransportData()));
        fields.put("links", Values.ofLinks(client.getObjectLinks()));
        return fields;
    }

    private static String securityOf(IpPeer peer) {
        return peer.isPSK() ? "psk" : peer.isRPK() ? "rpk" : peer.isX509() ? "x509" : "none";
    }

    @Override
    public void registered(Registration client, Registration previous,
            Collection<Observation> observations) {
        events.add("register", client.getEndpoint(), describe(client));
    }

    @Override
    public void updated(RegistrationUpdate update, Registration client, Registration previous) {
        events.add("update", client.getEndpoint(), describe(client));
    }

    @Override
    public void unregistered(Registration client, Collection<Observation> observations,
            boolean expired, Registration successor) {
        String kind = expired ? "expire" : successor != null ? "replace" : "deregister";
        events.add(kind, client.getEndpoint(), describe(client));
    }

    @Override
    public void onResponse(SingleObservation observation, Registration client,
            ObserveResponse response) {
        notified(client, List.of(observation.getPath()), response);
    }

    @Override
    public void onResponse(CompositeObservation observation, Registration client,
            ObserveCompositeResponse response) {
        notified(client, observation.getPaths(), response);
    }

    private void notified(Registration client, List<LwM2mPath> paths, LwM2mResponse response) {
        Map<String, Object> details = Responses.describe(response, paths.get(0));
        details.put("paths", paths.stream().map(LwM2mPath::toString).toList());
        events.add("notify", client.getEndpoint(), details);
    }

    @Override
    public void dataReceived(Registration client, TimestampedLwM2mNodes data, SendRequest request) {
        events.add("send", client.getEndpoint(), Map.of("records", Values.records(data),
                "format", request.getFormat().getCode()));
    }

    @Override
    public void onError(Observation observation, Registration client, Exception error) {
        events.add("error", client.getEndpoint(), Map.of("message", Launcher.describe(error)));
    }

    @Override
    public void onError(Registration client, String message, Exception error) {
        events.add("error", client.getEndpoint(), Map.of("message", message + ": " + error));
    }

    @Override
    public void onAwake(Registration client) {
        events.add("awake", client.getEndpoint(), Map.of());
    }

    @Override
    public void onSleeping(Registration client) {
        events.add("sleep", client.getEndpoint(), Map.of());
    }

    @Override
    public void newObservation(Observation observation, Registration client) {
        // The caller has the response to its Observe.
    }

    @Override
    public void cancelled(Observation observation) {
        // Only the caller, or the end of the registration, cancels.
    }
}
