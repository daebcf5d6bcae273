import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.util.List;
import org.apache.ws.security.*;
import org.apache.ws.security.handler.RequestData;
import org.apache.ws.security.processor.Processor;
import org.apache.xml.security.keys.KeyInfo;
import org.apache.xml.security.signature.XMLSignature;
import org.w3c.dom.Element;

/**
 * Debian builds WSS4J without OpenSAML. In its place, this has Santuario verify an assertion, and
 * offers the engine the certificate in its SubjectConfirmation.
 */
class Assertions implements Processor {
    final Certificate issuer;

    Assertions(Certificate issuer) {
        this.issuer = issuer;
    }

    public List<WSSecurityEngineResult> handleToken(Element assertion, RequestData request, WSDocInfo known)
            throws WSSecurityException {
        X509Certificate holder = null;
        try {
            assertion.setIdAttributeNS(null, idNameOf(assertion), true);
            if (!new XMLSignature(first(assertion, "Signature"), "").checkSignatureValue(issuer.getPublicKey())) {
                throw new WSSecurityException("the assertion's signature does not hold");
            }
            Element key = first(first(assertion, "SubjectConfirmation"), "KeyInfo");
            if (key != null) holder = new KeyInfo(key, "").getX509Certificate();
        } catch (org.apache.xml.security.exceptions.XMLSecurityException error) {
            throw new WSSecurityException("the assertion cannot be read", error);
        }
        var result = new WSSecurityEngineResult(WSConstants.BST);
        result.put(WSSecurityEngineResult.TAG_ID, idOf(assertion));
        result.put(WSSecurityEngineResult.TAG_X509_CERTIFICATES, new X509Certificate[] {holder});
        result.put(WSSecurityEngineResult.TAG_VALIDATED_TOKEN, false);
        known.addTokenElement(assertion);
        known.addResult(result);
        return List.of(result);
    }

    static Element first(Element parent, String name) {
        return (Element) parent.getElementsByTagNameNS("*", name).item(0);
    }

    static String idNameOf(Element assertion) {
        return assertion.hasAttribute("ID") ? "ID" : "AssertionID";
    }

    static String idOf(Element assertion) {
        return assertion.getAttribute(idNameOf(assertion));
    }

    static String valueTypeOf(Element assertion) {
        return assertion.hasAttribute("ID") ? WSConstants.WSS_SAML2_KI_VALUE_TYPE : WSConstants.WSS_SAML_KI_VALUE_TYPE;
    }
}
