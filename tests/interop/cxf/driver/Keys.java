import java.io.ByteArrayInputStream;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.Base64;
import java.util.List;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.TrustManagerFactory;
import org.apache.cxf.configuration.jsse.TLSParameterBase;
import org.apache.wss4j.common.crypto.Crypto;
import org.apache.wss4j.common.crypto.Merlin;

/** Key pairs arrive as PKCS#12 and certificates as DER, both in base64. */
class Keys {
    static final String OWN = "own";
    static final String PARTNER = "partner";
    static final String PASSWORD = "throwaway";

    static Crypto crypto(String pkcs12, String partner, List<String> trusted) throws Exception {
        KeyStore trust = trustStore(trusted);
        if (partner != null) {
            trust.setCertificateEntry(PARTNER, certificate(partner));
        }
        var crypto = new Merlin();
        crypto.setKeyStore(keyStore(pkcs12));
        crypto.setTrustStore(trust);
        return crypto;
    }

    static <T extends TLSParameterBase> T tls(T parameters, String pkcs12, List<String> trusted)
            throws Exception {
        var keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        keys.init(keyStore(pkcs12), PASSWORD.toCharArray());
        parameters.setKeyManagers(keys.getKeyManagers());
        var trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        trust.init(trustStore(trusted));
        parameters.setTrustManagers(trust.getTrustManagers());
        return parameters;
    }

    static X509Certificate certificate(String der) throws Exception {
        var factory = CertificateFactory.getInstance("X.509");
        return (X509Certificate) factory.generateCertificate(decoded(der));
    }

    static KeyStore keyStore(String pkcs12) throws Exception {
        var store = KeyStore.getInstance("PKCS12");
        store.load(pkcs12 == null ? null : decoded(pkcs12), PASSWORD.toCharArray());
        return store;
    }

    private static KeyStore trustStore(List<String> certificates) throws Exception {
        KeyStore store = keyStore(null);
        for (String each : certificates) {
            store.setCertificateEntry("trusted-" + store.size(), certificate(each));
        }
        return store;
    }

    private static ByteArrayInputStream decoded(String base64) {
        return new ByteArrayInputStream(Base64.getDecoder().decode(base64));
    }
}
