import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.CallbackHandler;
import org.apache.cxf.ws.security.SecurityConstants;
import org.apache.wss4j.common.ConfigurationConstants;
import org.apache.wss4j.common.crypto.Crypto;
import org.apache.wss4j.common.ext.WSPasswordCallback;

/** What one side has and whom it trusts. The fields are described in settings.py. */
record Party(
        String key,
        String partner,
        List<String> trusted,
        String tlsKey,
        List<String> tlsTrusted,
        String username,
        String password,
        Map<String, String> users,
        Assertion assertion,
        Map<String, String> properties)
        implements CallbackHandler {

    Crypto crypto() throws Exception {
        return Keys.crypto(key, partner, trusted);
    }

    /** The CXF properties for talking to, or serving at, `url`. */
    Map<String, Object> cxfProperties(String url) throws Exception {
        var all = new HashMap<String, Object>();
        Crypto crypto = crypto();
        all.put(SecurityConstants.CALLBACK_HANDLER, this);
        all.put(SecurityConstants.SIGNATURE_CRYPTO, crypto);
        all.put(SecurityConstants.ENCRYPT_CRYPTO, crypto);
        all.put(SecurityConstants.ENCRYPT_USERNAME,
                partner == null ? ConfigurationConstants.USE_REQ_SIG_CERT : Keys.PARTNER);
        if (key != null) {
            all.put(SecurityConstants.SIGNATURE_USERNAME, Keys.OWN);
            all.put(SecurityConstants.STS_TOKEN_CRYPTO, crypto);
            all.put(SecurityConstants.STS_TOKEN_USERNAME, Keys.OWN);
        }
        if (username != null) {
            all.put(SecurityConstants.USERNAME, username);
        }
        if (assertion != null) {
            all.put(SecurityConstants.SAML_CALLBACK_HANDLER, assertion.builder(key, url));
        }
        // The exchange that opens a secure conversation reads its own copy of each setting.
        Map.copyOf(all).forEach((name, value) -> all.put(name + ".sct", value));
        all.putAll(properties);
        return all;
    }

    @Override
    public void handle(Callback[] callbacks) {
        for (Callback callback : callbacks) {
            if (callback instanceof WSPasswordCallback asked) {
                String name = asked.getIdentifier();
                switch (asked.getUsage()) {
                    case WSPasswordCallback.USERNAME_TOKEN ->
                        asked.setPassword(name.equals(username) ? password : users.get(name));
                    case WSPasswordCallback.SIGNATURE, WSPasswordCallback.DECRYPT ->
                        asked.setPassword(Keys.PASSWORD);
                    default -> {}
                }
            }
        }
    }
}
