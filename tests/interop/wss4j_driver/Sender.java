import java.util.*;
import org.apache.ws.security.*;
import org.apache.ws.security.components.crypto.Crypto;
import org.apache.ws.security.message.*;
import org.apache.ws.security.message.token.SecurityTokenReference;
import org.apache.ws.security.util.WSSecurityUtil;
import org.w3c.dom.*;

/** Timestamps an envelope, then signs and encrypts it in the order of the field "steps". */
class Sender {
    static final Map<String, Integer> REFERENCES = Map.of(
        "token", WSConstants.BST_DIRECT_REFERENCE,
        "path", WSConstants.BST_DIRECT_REFERENCE,
        "issuer-serial", WSConstants.ISSUER_SERIAL,
        "key-identifier", WSConstants.SKI_KEY_IDENTIFIER,
        "thumbprint", WSConstants.THUMBPRINT_IDENTIFIER,
        "certificate", WSConstants.X509_KEY_IDENTIFIER,
        "key-value", WSConstants.KEY_VALUE,
        "assertion", WSConstants.CUSTOM_KEY_IDENTIFIER);

    final Document document;
    final Crypto keys;
    final Map<String, String> fields;
    final WSSecHeader header = new WSSecHeader();
    final WSSConfig config = WSSConfig.getNewInstance();

    Sender(Document document, Crypto keys, Map<String, String> fields) {
        this.document = document;
        this.keys = keys;
        this.fields = fields;
    }

    void secure() throws Exception {
        header.insertSecurityHeader(document);
        new WSSecTimestamp(config).build(document, header);
        for (String step : fields.get("steps").split(" ")) {
            if (step.equals("sign")) sign(); else encrypt();
        }
    }

    void sign() throws Exception {
        String style = fields.get("key_reference");
        boolean throughReference = fields.containsKey("str_transform");
        // It adds InclusiveNamespaces lists under the Basic Security Profile, and only then.
        config.setWsiBSPCompliant(fields.get("c14n").equals(WSConstants.C14N_EXCL_OMIT_COMMENTS));
        var signer = new WSSecSignature(config);
        signer.setUserInfo("own", Driver.PASSWORD);
        signer.setKeyIdentifierType(REFERENCES.get(style));
        signer.setUseSingleCertificate(!style.equals("path"));
        signer.setSignatureAlgorithm(fields.get("method"));
        signer.setDigestAlgo(fields.get("digest"));
        signer.setSigCanonicalization(fields.get("c14n"));

        Element security = header.getSecurityHeader();
        var parts = new ArrayList<WSEncryptionPart>();
        for (Node block = security.getParentNode().getFirstChild(); block != null; block = block.getNextSibling()) {
            if (block instanceof Element && block != security) parts.add(part(block, "Element"));
        }
        parts.add(part(WSSecurityUtil.findBodyElement(document), "Element"));
        parts.add(new WSEncryptionPart("Timestamp", WSConstants.WSU_NS, "Element"));

        var assertion = (Element) security.getElementsByTagNameNS("*", "Assertion").item(0);
        if (style.equals("assertion")) {
            signer.setCustomTokenId(Assertions.idOf(assertion));
            signer.setCustomTokenValueType(Assertions.valueTypeOf(assertion));
        }
        signer.prepare(document, keys, header);
        if (assertion != null) {
            parts.add(throughReference(addReferenceTo(assertion)));
        } else if (throughReference) {
            parts.add(throughReference(signer.getSecurityTokenReferenceURI()));
        }
        signer.computeSignature(signer.addReferencesToSign(parts, header));
        if (assertion != null) security.insertBefore(assertion, security.getFirstChild());
        if (signer.getBinarySecurityTokenElement() != null) signer.prependBSTElementToHeader(header);
    }

    String addReferenceTo(Element assertion) throws Exception {
        var reference = new SecurityTokenReference(document);
        reference.setID("assertion-reference");
        reference.setKeyIdentifier(Assertions.valueTypeOf(assertion), Assertions.idOf(assertion));
        header.getSecurityHeader().appendChild(reference.getElement());
        reference.getElement().setIdAttributeNS(WSConstants.WSU_NS, "Id", true);
        return reference.getID();
    }

    void encrypt() throws Exception {
        var encrypter = new WSSecEncrypt(config);
        encrypter.setUserInfo("partner");
        encrypter.setKeyIdentifierType(REFERENCES.get(fields.get("recipient_reference")));
        encrypter.setSymmetricEncAlgorithm(fields.get("cipher"));
        encrypter.setKeyEnc(fields.get("key_transport"));
        encrypter.setDigestAlgorithm(fields.get("oaep_digest"));
        Element body = WSSecurityUtil.findBodyElement(document);
        boolean isContent = fields.get("encrypted_part").equals("Content");
        Node target = isContent ? body : body.getElementsByTagNameNS("*", "*").item(0);
        encrypter.setParts(List.of(part(target, fields.get("encrypted_part"))));
        encrypter.build(document, keys, header);
    }

    static WSEncryptionPart part(Node element, String modifier) {
        return new WSEncryptionPart(element.getLocalName(), element.getNamespaceURI(), modifier);
    }

    static WSEncryptionPart throughReference(String id) {
        var part = new WSEncryptionPart("STRTransform", "", "Element");
        part.setId(id);
        return part;
    }
}
