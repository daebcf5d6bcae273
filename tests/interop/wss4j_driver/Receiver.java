import java.security.cert.X509Certificate;
import java.util.*;
import org.apache.ws.security.*;
import org.apache.ws.security.components.crypto.Crypto;
import org.w3c.dom.Document;

/** Runs the WSS4J engine over an envelope, and says what it found signed and encrypted. */
class Receiver {
    @SuppressWarnings("unchecked")
    static Map<String, String> check(Document document, Crypto keys, Map<String, String> fields) throws Exception {
        var config = WSSConfig.getNewInstance();
        config.setWsiBSPCompliant(!fields.containsKey("lax"));
        if (fields.containsKey("issuer")) {
            var assertions = new Assertions(Driver.certificates(fields.get("issuer"))[0]);
            config.setProcessor(WSSecurityEngine.SAML_TOKEN, assertions);
            config.setProcessor(WSSecurityEngine.SAML2_TOKEN, assertions);
        }
        var engine = new WSSecurityEngine();
        engine.setWssConfig(config);
        var results = engine.processSecurityHeader(
            document, null, asked -> ((WSPasswordCallback) asked[0]).setPassword(Driver.PASSWORD), keys);

        var found = new HashMap<String, String>();
        for (WSSecurityEngineResult result : results) {
            var parts = (List<WSDataRef>) result.get(WSSecurityEngineResult.TAG_DATA_REF_URIS);
            int action = (Integer) result.get(WSSecurityEngineResult.TAG_ACTION);
            if (action == WSConstants.SIGN) {
                var signer = (X509Certificate) result.get(WSSecurityEngineResult.TAG_X509_CERTIFICATE);
                found.put("signer", signer.getSerialNumber().toString());
                found.put("method", (String) result.get(WSSecurityEngineResult.TAG_SIGNATURE_METHOD));
                parts.forEach(part -> found.merge("signed", part.getName().getLocalPart(), (a, b) -> a + " " + b));
            } else if (action == WSConstants.ENCR && parts != null && !parts.isEmpty()) {
                found.put("cipher", parts.get(0).getAlgorithm());
            }
        }
        return found;
    }
}
