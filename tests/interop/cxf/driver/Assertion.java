import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import javax.security.auth.callback.CallbackHandler;
import org.apache.wss4j.common.WSS4JConstants;
import org.apache.wss4j.common.crypto.Crypto;
import org.apache.wss4j.common.saml.SAMLCallback;
import org.apache.wss4j.common.saml.bean.AttributeBean;
import org.apache.wss4j.common.saml.bean.AttributeStatementBean;
import org.apache.wss4j.common.saml.bean.AudienceRestrictionBean;
import org.apache.wss4j.common.saml.bean.ConditionsBean;
import org.apache.wss4j.common.saml.bean.KeyInfoBean;
import org.apache.wss4j.common.saml.bean.SubjectBean;
import org.apache.wss4j.common.saml.bean.Version;
import org.joda.time.DateTime;

/** A SAML assertion for OpenSAML to build and sign. The fields are described in settings.py. */
record Assertion(
        String issuerKey,
        String version,
        String confirmation,
        String issuer,
        String subject,
        List<String> audiences,
        int lifetime,
        int age,
        Map<String, String> attributes,
        boolean sha256) {

    CallbackHandler builder(String holderKey, String url) throws Exception {
        Crypto signer = issuerKey == null ? null : Keys.crypto(issuerKey, null, List.of());
        var holder = (X509Certificate) Keys.keyStore(holderKey).getCertificate(Keys.OWN);
        return callbacks -> {
            var saml = (SAMLCallback) callbacks[0];
            saml.setSamlVersion(isSaml2() ? Version.SAML_20 : Version.SAML_11);
            saml.setIssuer(issuer);
            saml.setSubject(subject(holder));
            saml.setConditions(conditions(url));
            saml.setAttributeStatementData(List.of(statement(saml.getSubject())));
            if (signer != null) {
                sign(saml, signer);
            }
        };
    }

    private boolean isSaml2() {
        return version.equals("2.0");
    }

    private SubjectBean subject(X509Certificate holder) {
        String method = "urn:oasis:names:tc:SAML:" + (isSaml2() ? "2.0" : "1.0") + ":cm:";
        var bean = new SubjectBean(subject, null, method + confirmation);
        if (confirmation.equals("holder-of-key")) {
            var keyInfo = new KeyInfoBean();
            keyInfo.setCertificate(holder);
            bean.setKeyInfo(keyInfo);
        }
        return bean;
    }

    private ConditionsBean conditions(String url) {
        DateTime start = DateTime.now().minusSeconds(age);
        var conditions = new ConditionsBean(start, start.plusSeconds(lifetime));
        List<String> named = audiences == null ? List.of(url) : audiences;
        if (!named.isEmpty()) {
            conditions.setAudienceRestrictions(List.of(new AudienceRestrictionBean(named)));
        }
        return conditions;
    }

    private AttributeStatementBean statement(SubjectBean about) {
        var statement = new AttributeStatementBean();
        statement.setSubject(about); // SAML 1.1 has its subject in the statement
        attributes.forEach((name, value) -> {
            // For SAML 1.1, the qualified name is the attribute's namespace.
            String qualified = isSaml2() ? name : "urn:example:attributes";
            statement.getSamlAttributes().add(new AttributeBean(name, qualified, List.of(value)));
        });
        return statement;
    }

    private void sign(SAMLCallback saml, Crypto signer) {
        saml.setSignAssertion(true);
        saml.setIssuerCrypto(signer);
        saml.setIssuerKeyName(Keys.OWN);
        saml.setIssuerKeyPassword(Keys.PASSWORD);
        if (sha256) {
            saml.setSignatureAlgorithm(WSS4JConstants.RSA_SHA256);
            saml.setSignatureDigestAlgorithm(WSS4JConstants.SHA256);
        }
    }
}
