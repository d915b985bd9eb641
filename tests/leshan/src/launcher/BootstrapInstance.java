package launcher;

import java.net.URI;
import java.util.List;
import java.util.Map;

import com.fasterxml.jackson.databind.JsonNode;
import org.eclipse.californium.elements.config.Configuration;
import org.eclipse.leshan.core.peer.LwM2mPeer;
import org.eclipse.leshan.core.request.BootstrapDownlinkRequest;
import org.eclipse.leshan.core.request.BootstrapRequest;
import org.eclipse.leshan.core.request.ContentFormat;
import org.eclipse.leshan.core.response.LwM2mResponse;
import org.eclipse.leshan.server.bootstrap.BootstrapConfig;
import org.eclipse.leshan.server.bootstrap.BootstrapFailureCause;
import org.eclipse.leshan.server.bootstrap.BootstrapSession;
import org.eclipse.leshan.server.bootstrap.BootstrapSessionAdapter;
import org.eclipse.leshan.server.bootstrap.DefaultBootstrapAuthorizer;
import org.eclipse.leshan.server.bootstrap.DefaultBootstrapSessionManager;
import org.eclipse.leshan.server.bootstrap.InMemoryBootstrapConfigStore;
import org.eclipse.leshan.server.bootstrap.LeshanBootstrapServer;
import org.eclipse.leshan.server.bootstrap.LeshanBootstrapServerBuilder;
import org.eclipse.leshan.server.californium.bootstrap.endpoint.CaliforniumBootstrapServerEndpointsProvider;
import org.eclipse.leshan.server.californium.bootstrap.endpoint.coap.CoapBootstrapServerProtocolProvider;
import org.eclipse.leshan.server.californium.bootstrap.endpoint.coaps.CoapsBootstrapServerProtocolProvider;
import org.eclipse.leshan.server.model.StandardBootstrapModelProvider;
import org.eclipse.leshan.server.security.BootstrapSecurityStoreAdapter;

/** One of Leshan's bootstrap servers, with a configuration or a script for each endpoint. */
final class BootstrapInstance extends Instance {
    private final InMemoryBootstrapConfigStore configs = new InMemoryBootstrapConfigStore();
    private final BootstrapScripts scripts = new BootstrapScripts(configs);
    private final LeshanBootstrapServer server;

    BootstrapInstance(JsonNode options) throws Exception {
        var endpoints = new CaliforniumBootstrapServerEndpointsProvider.Builder(
                new CoapBootstrapServerProtocolProvider(),
                new CoapsBootstrapServerProtocolProvider());
        Configuration configuration = endpoints.createDefaultConfiguration();
        configure(configuration, options);
        endpoints.setConfiguration(configuration);
        listeners(options).forEach(endpoints::addEndpoint);

        Credentials credentials = Credentials.ofServer(options);
        var identities = new BootstrapSecurityStoreAdapter(security);
        server = new LeshanBootstrapServerBuilder()
                .setEndpointsProviders(endpoints.build())
                .setSessionManager(new DefaultBootstrapSessionManager(scripts,
                        new StandardBootstrapModelProvider(),
                        new DefaultBootstrapAuthorizer(identities)))
                .setSecurityStore(identities)
                .setPrivateKey(credentials.privateKey())
                .setPublicKey(credentials.publicKey())
                .setCertificateChain(credentials.chain())
                .setTrustedCertificates(credentials.trusted())
                .build();
        server.addListener(new SessionRecorder());
        server.start();
    }

    @Override
    List<URI> uris() {
        return server.getEndpoints().stream().map(endpoint -> endpoint.getURI()).toList();
    }

    @Override
    void destroy() {
        server.destroy();
    }

    @Override
    Object call(String action, JsonNode body) throws Exception {
        if (action.equals("POST scripts")) {
            scripts.put(body.required("endpoint").asText(), body.required("steps"));
            return Map.of();
        }
        if (!action.equals("POST configs")) {
            return super.call(action, body);
        }
        BootstrapConfig config = Launcher.JSON.treeToValue(body.required("config"),
                BootstrapConfig.class);
        if (body.path("format").isInt()) {
            config.contentFormat = ContentFormat.fromCode(body.get("format").asInt());
        }
        configs.add(body.required("endpoint").asText(), config);
        return Map.of();
    }

    private final class SessionRecorder extends BootstrapSessionAdapter {
        @Override
        public void sessionInitiated(BootstrapRequest request, LwM2mPeer client) {
            events.add("bootstrap-request", request.getEndpointName(), Map.of());
        }

        @Override
        public void onResponseSuccess(BootstrapSession session,
                BootstrapDownlinkRequest<? extends LwM2mResponse> request, LwM2mResponse response) {
            onResponseError(session, request, response);
        }

        @Override
        public void onResponseError(BootstrapSession session,
                BootstrapDownlinkRequest<? extends LwM2mResponse> request, LwM2mResponse response) {
            Map<String, Object> details = Responses.describe(response, request.getPath());
            details.put("request", request.getClass().getSimpleName());
            details.put("path", String.valueOf(request.getPath()));
            events.add("bootstrap-response", session.getEndpoint(), details);
        }

        @Override
        public void end(BootstrapSession session) {
            events.add("bootstrap-finish", session.getEndpoint(), Map.of());
        }

        @Override
        public void failed(BootstrapSession session, BootstrapFailureCause cause) {
            events.add("bootstrap-fail", session.getEndpoint(), Map.of("message", cause.name()));
        }
    }
}
