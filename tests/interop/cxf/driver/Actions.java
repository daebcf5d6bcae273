import java.util.HashMap;
import java.util.Map;
import org.apache.cxf.interceptor.InterceptorProvider;
import org.apache.cxf.ws.security.wss4j.WSS4JInInterceptor;
import org.apache.cxf.ws.security.wss4j.WSS4JOutInterceptor;
import org.apache.wss4j.common.ConfigurationConstants;

/** Security by WSS4J's lists of actions, for a contract with no policy. The rest is at its defaults. */
record Actions(String request, String reply) {
    void addTo(InterceptorProvider service, Party party) throws Exception {
        service.getInInterceptors().add(new WSS4JInInterceptor(settings(request, party)));
        if (reply != null) {
            service.getOutInterceptors().add(new WSS4JOutInterceptor(settings(reply, party)));
        }
    }

    private static Map<String, Object> settings(String actions, Party party) throws Exception {
        return new HashMap<>(Map.of(
                ConfigurationConstants.ACTION, actions,
                ConfigurationConstants.USER, Keys.OWN,
                ConfigurationConstants.ENCRYPTION_USER, ConfigurationConstants.USE_REQ_SIG_CERT,
                ConfigurationConstants.PW_CALLBACK_REF, party,
                ConfigurationConstants.SIG_PROP_REF_ID, "keys",
                ConfigurationConstants.DEC_PROP_REF_ID, "keys",
                ConfigurationConstants.ENC_PROP_REF_ID, "keys",
                "keys", party.crypto()));
    }
}
