package launcher;

import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Properties;

import com.fasterxml.jackson.databind.JsonNode;
import org.eclipse.californium.core.config.CoapConfig;
import org.eclipse.californium.elements.config.Configuration;
import org.eclipse.californium.scandium.config.DtlsConfig;
import org.eclipse.leshan.server.security.InMemorySecurityStore;

/** What a management server and a bootstrap server share: addresses, events and credentials. */
abstract class Instance {
    private static final int MAX_BODY_SIZE = 32 << 20;

    final Events events = new Events();
    final InMemorySecurityStore security = new InMemorySecurityStore();

    abstract List<URI> uris();

    abstract void destroy();

    /** Answers an API call such as "POST events". */
    Object call(String action, JsonNode body) throws Exception {
        switch (action) {
        case "POST events":
            return events.from(body.path("from").asInt(), body.path("waitMs").asLong());
        case "POST security":
            security.add(Credentials.ofClient(body));
            return Map.of();
        case "DELETE security":
            security.remove(body.path("endpoint").asText(), true);
            return Map.of();
        default:
            throw new NoSuchElementException("unknown call: " + action);
        }
    }

    /** The addresses to listen on, which are refused unless they are loopback ones. */
    static List<URI> listeners(JsonNode options) throws Exception {
        String host = options.path("host").asText("127.0.0.1");
        if (!host.equals("127.0.0.1") && !host.equals("::1")) {
            throw new IllegalArgumentException("host must be 127.0.0.1 or ::1, not " + host);
        }
        List<URI> uris = new ArrayList<>();
        for (Map.Entry<String, JsonNode> port : options.path("ports").properties()) {
            uris.add(new URI(port.getKey(), null, host, port.getValue().asInt(), null, null, null));
        }
        return uris;
    }

    static void configure(Configuration configuration, JsonNode options) {
        configuration.set(CoapConfig.MAX_RESOURCE_BODY_SIZE, MAX_BODY_SIZE);
        configuration.set(CoapConfig.PROTOCOL_STAGE_THREAD_COUNT, 1);
        configuration.set(DtlsConfig.DTLS_RECOMMENDED_CIPHER_SUITES_ONLY, false);
        configuration.set(DtlsConfig.DTLS_MAX_CONNECTIONS, 100);
        Properties overrides = new Properties();
        for (Map.Entry<String, JsonNode> entry : options.path("californium").properties()) {
            overrides.setProperty(entry.getKey(), entry.getValue().asText());
        }
        configuration.add(overrides);
    }
}
