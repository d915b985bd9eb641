package launcher;

import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLContext;

import com.fasterxml.jackson.databind.JsonNode;
import org.eclipse.californium.core.coap.Message;
import org.eclipse.californium.core.coap.MessageObserverAdapter;
import org.eclipse.californium.core.coap.Request;
import org.eclipse.californium.core.config.CoapConfig;
import org.eclipse.californium.core.network.CoapStackFactory;
import org.eclipse.californium.core.network.Exchange;
import org.eclipse.californium.core.network.stack.CoapTcpStack;
import org.eclipse.californium.elements.Connector;
import org.eclipse.californium.elements.EndpointContext;
import org.eclipse.californium.elements.RawData;
import org.eclipse.californium.elements.RawDataChannel;
import org.eclipse.californium.elements.auth.X509CertPath;
import org.eclipse.californium.elements.config.CertificateAuthenticationMode;
import org.eclipse.californium.elements.config.Configuration;
import org.eclipse.californium.elements.config.SystemConfig;
import org.eclipse.californium.elements.config.TcpConfig;
import org.eclipse.californium.elements.tcp.netty.TcpServerConnector;
import org.eclipse.californium.elements.tcp.netty.TlsServerConnector;
import org.eclipse.californium.scandium.config.DtlsConfig;
import org.eclipse.leshan.core.californium.identity.IdentityHandler;
import org.eclipse.leshan.core.endpoint.Protocol;
import org.eclipse.leshan.core.peer.IpPeer;
import org.eclipse.leshan.core.peer.LwM2mPeer;
import org.eclipse.leshan.core.peer.X509Identity;
import org.eclipse.leshan.core.security.certificate.util.X509CertUtil;
import org.eclipse.leshan.server.californium.endpoint.coap.CoapServerEndpointFactory;

/**
 * CoAP over TCP or TLS for a Leshan server, on Californium's connectors. They frame messages but
 * know no signalling (RFC 8323, section 5), so the CSM and Pong that a client sees come from here.
 */
final class TcpEndpointFactory extends CoapServerEndpointFactory {
    private static final int SIGNAL_CSM = 0xe1;
    private static final int SIGNAL_PING = 0xe2;
    private static final int SIGNAL_PONG = 0xe3;
    /** Max-Message-Size 1 MiB, and Block-Wise-Transfer. */
    private static final byte[] OUR_CSM = HexFormat.of().parseHex("50e12310000020");

    /**
     * Leshan stores an Observe request in its UDP form. That needs a message id, and leaves bytes
     * in the request that Californium would send as they are.
     */
    private static final CoapStackFactory STACK = (protocol, tag, configuration, outbox, extra) ->
            new CoapTcpStack(tag, configuration, outbox) {
                @Override
                public void sendRequest(Exchange exchange, Request request) {
                    request.setMID(0);
                    request.addMessageObserver(new MessageObserverAdapter() {
                        @Override
                        public void onReadyToSend() {
                            request.setBytes(null);
                        }
                    });
                    super.sendRequest(exchange, request);
                }
            };

    private final SSLContext tls;
    /** The latest connection of each peer, which requests to that peer must name. */
    private final Map<InetSocketAddress, EndpointContext> connections = new ConcurrentHashMap<>();

    /** Without a TLS context, the endpoint is plain TCP. */
    TcpEndpointFactory(URI uri, SSLContext tls, JsonNode options) {
        super(uri, null, configuration(options), builder -> builder.setCoapStackFactory(STACK));
        this.tls = tls;
    }

    private static Configuration configuration(JsonNode options) {
        Configuration configuration = new Configuration(SystemConfig.DEFINITIONS,
                CoapConfig.DEFINITIONS, TcpConfig.DEFINITIONS, DtlsConfig.DEFINITIONS);
        configuration.set(TcpConfig.TCP_CONNECTION_IDLE_TIMEOUT, 1, TimeUnit.DAYS);
        configuration.set(TcpConfig.TLS_CLIENT_AUTHENTICATION_MODE,
                CertificateAuthenticationMode.NEEDED);
        Instance.configure(configuration, options);
        return configuration;
    }

    @Override
    public Protocol getProtocol() {
        return tls == null ? Protocol.COAP_TCP : Protocol.COAPS_TCP;
    }

    @Override
    protected Connector createConnector(InetSocketAddress address, Configuration configuration) {
        if (tls == null) {
            return new TcpServerConnector(address, configuration) {
                @Override
                public void setRawDataReceiver(RawDataChannel receiver) {
                    super.setRawDataReceiver(data -> receive(this, data, receiver));
                }
            };
        }
        return new TlsServerConnector(tls, address, configuration) {
            @Override
            public void setRawDataReceiver(RawDataChannel receiver) {
                super.setRawDataReceiver(data -> receive(this, data, receiver));
            }
        };
    }

    private void receive(Connector connector, RawData data, RawDataChannel receiver) {
        connections.put(data.getInetSocketAddress(), data.getEndpointContext());
        byte[] frame = data.getBytes();
        int lengthNibble = (frame[0] & 0xff) >> 4;
        int codeAt = 1 + (lengthNibble < 13 ? 0 : 1 << (lengthNibble - 13));
        int code = frame[codeAt] & 0xff;
        if (code < SIGNAL_CSM) {
            receiver.receiveData(data);
        } else if (code == SIGNAL_CSM || code == SIGNAL_PING) {
            byte[] answer = code == SIGNAL_CSM ? OUR_CSM : pong(frame, codeAt + 1);
            connector.send(RawData.outbound(answer, data.getEndpointContext(), null, false));
        }
    }

    private static byte[] pong(byte[] ping, int tokenAt) {
        int tokenLength = ping[0] & 0x0f;
        return ByteBuffer.allocate(2 + tokenLength).put((byte) tokenLength).put((byte) SIGNAL_PONG)
                .put(ping, tokenAt, tokenLength).array();
    }

    @Override
    public IdentityHandler createIdentityHandler() {
        return new IdentityHandler() {
            @Override
            public LwM2mPeer getIdentity(Message message) {
                EndpointContext source = message.getSourceContext();
                return source.getPeerIdentity() instanceof X509CertPath certificates
                        ? new IpPeer(source.getPeerAddress(),
                                new X509Identity(X509CertUtil.extractCN(certificates.getName())))
                        : new IpPeer(source.getPeerAddress());
            }

            @Override
            public EndpointContext createEndpointContext(LwM2mPeer client, boolean mayConnect) {
                return connections.get(((IpPeer) client).getSocketAddress());
            }
        };
    }
}
