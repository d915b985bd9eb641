package launcher;

import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.NoSuchElementException;
import javax.net.ssl.SSLContext;

import com.fasterxml.jackson.databind.JsonNode;
import org.eclipse.californium.elements.config.Configuration;
import org.eclipse.leshan.core.node.codec.DefaultLwM2mDecoder;
import org.eclipse.leshan.core.node.codec.DefaultLwM2mEncoder;
import org.eclipse.leshan.server.LeshanServer;
import org.eclipse.leshan.server.LeshanServerBuilder;
import org.eclipse.leshan.server.californium.endpoint.CaliforniumServerEndpointsProvider;
import org.eclipse.leshan.server.californium.endpoint.coap.CoapServerProtocolProvider;
import org.eclipse.leshan.server.californium.endpoint.coaps.CoapsServerProtocolProvider;
import org.eclipse.leshan.server.model.VersionedModelProvider;
import org.eclipse.leshan.server.queue.StaticClientAwakeTimeProvider;
import org.eclipse.leshan.server.registration.Registration;

/** One of Leshan's management servers. */
final class ServerInstance extends Instance {
    final LeshanServer server;

    ServerInstance(JsonNode options) throws Exception {
        Credentials credentials = Credentials.ofServer(options);
        LeshanServerBuilder builder = new LeshanServerBuilder()
                .setEndpointsProviders(endpoints(options, credentials))
                .setObjectModelProvider(
                        new VersionedModelProvider(Models.load(options.path("models"))))
                .setEncoder(new DefaultLwM2mEncoder(true))
                .setDecoder(new DefaultLwM2mDecoder(true))
                .setSecurityStore(security)
                .setPrivateKey(credentials.privateKey())
                .setPublicKey(credentials.publicKey())
                .setCertificateChain(credentials.chain())
                .setTrustedCertificates(credentials.trusted());
        if (options.hasNonNull("awakeMs")) {
            builder.setClientAwakeTimeProvider(
                    new StaticClientAwakeTimeProvider(options.get("awakeMs").asInt()));
        }
        server = builder.build();
        new Recorder(events).listenTo(server);
        server.start();
    }

    private static CaliforniumServerEndpointsProvider endpoints(JsonNode options,
            Credentials credentials) throws Exception {
        var builder = new CaliforniumServerEndpointsProvider.Builder(
                new CoapServerProtocolProvider(), new CoapsServerProtocolProvider());
        Configuration configuration = builder.createDefaultConfiguration();
        configure(configuration, options);
        builder.setConfiguration(configuration);
        for (URI uri : listeners(options)) {
            if (uri.getScheme().endsWith("+tcp")) {
                SSLContext tls = uri.getScheme().startsWith("coaps")
                        ? credentials.tlsContext() : null;
                builder.addEndpoint(new TcpEndpointFactory(uri, tls, options));
            } else {
                builder.addEndpoint(uri);
            }
        }
        return builder.build();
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
        return switch (action) {
        case "GET clients" -> clients().stream().map(Recorder::describe).toList();
        case "POST requests" -> operations(body.path("endpoint").asText()).run(body);
        default -> super.call(action, body);
        };
    }

    List<Registration> clients() {
        List<Registration> clients = new ArrayList<>();
        server.getRegistrationService().getAllRegistrations().forEachRemaining(clients::add);
        return clients;
    }

    Operations operations(String endpoint) {
        Registration client = server.getRegistrationService().getByEndpoint(endpoint);
        if (client == null) {
            throw new NoSuchElementException("not registered: " + endpoint);
        }
        return new Operations(server, client);
    }
}
