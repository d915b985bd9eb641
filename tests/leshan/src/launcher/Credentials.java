package launcher;

import java.io.ByteArrayInputStream;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.HexFormat;
import javax.net.ssl.SSLContext;

import com.fasterxml.jackson.databind.JsonNode;
import org.eclipse.californium.elements.util.SslContextUtil;
import org.eclipse.leshan.server.security.SecurityInfo;

/** A server's own key and certificates; each is null when not given. They come as DER, in hex. */
record Credentials(PrivateKey privateKey, PublicKey publicKey, X509Certificate[] chain,
        X509Certificate[] trusted) {

    static Credentials ofServer(JsonNode options) throws GeneralSecurityException {
        return new Credentials(
                options.hasNonNull("privateKey") ? privateKey(options.get("privateKey")) : null,
                options.hasNonNull("publicKey") ? publicKey(options.get("publicKey")) : null,
                certificates(options.path("chain")), certificates(options.path("trusted")));
    }

    /** How the server expects one client to authenticate. */
    static SecurityInfo ofClient(JsonNode client) throws GeneralSecurityException {
        String endpoint = client.required("endpoint").asText();
        if (client.has("identity")) {
            return SecurityInfo.newPreSharedKeyInfo(endpoint, client.get("identity").asText(),
                    bytes(client.required("key")));
        }
        if (client.has("publicKey")) {
            return SecurityInfo.newRawPublicKeyInfo(endpoint, publicKey(client.get("publicKey")));
        }
        return SecurityInfo.newX509CertInfo(endpoint);
    }

    SSLContext tlsContext() throws GeneralSecurityException {
        return SslContextUtil.createSSLContext("server", privateKey, chain, trusted, "TLS");
    }

    private static byte[] bytes(JsonNode hex) {
        return HexFormat.of().parseHex(hex.asText());
    }

    private static PrivateKey privateKey(JsonNode hex) throws GeneralSecurityException {
        return KeyFactory.getInstance("EC").generatePrivate(new PKCS8EncodedKeySpec(bytes(hex)));
    }

    private static PublicKey publicKey(JsonNode hex) throws GeneralSecurityException {
        return KeyFactory.getInstance("EC").generatePublic(new X509EncodedKeySpec(bytes(hex)));
    }

    private static X509Certificate[] certificates(JsonNode list) throws GeneralSecurityException {
        CertificateFactory factory = CertificateFactory.getInstance("X.509");
        X509Certificate[] certificates = new X509Certificate[list.size()];
        for (int i = 0; i < certificates.length; i++) {
            certificates[i] = (X509Certificate) factory
                    .generateCertificate(new ByteArrayInputStream(bytes(list.get(i))));
        }
        return certificates.length == 0 ? null : certificates;
    }
}
