import java.io.*;
import java.nio.file.*;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.util.*;
import javax.xml.parsers.*;
import javax.xml.transform.*;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.apache.ws.security.*;
import org.apache.ws.security.components.crypto.Merlin;
import org.apache.ws.security.message.*;
import org.apache.ws.security.util.WSSecurityUtil;
import org.w3c.dom.*;

/** For each line "COUNT UNSIGNED-FILE SIGNED-FILE", prints microseconds to sign and to verify. */
public class Wss4jTimes {
    // Merlin would decrypt the key again for each message.
    static final Merlin keys = new Merlin() {
        PrivateKey key;

        @Override
        public PrivateKey getPrivateKey(String name, String secret) throws WSSecurityException {
            return key != null ? key : (key = super.getPrivateKey(name, secret));
        }
    };
    static final WSSecurityEngine engine = new WSSecurityEngine();
    static DocumentBuilder parser;
    static Transformer writer;
    static String password;

    public static void main(String[] arguments) throws Exception {
        password = arguments[1];
        keys.setKeyStore(KeyStore.getInstance(new File(arguments[0]), password.toCharArray()));
        parser = DocumentBuilderFactory.newDefaultNSInstance().newDocumentBuilder();
        writer = TransformerFactory.newDefaultInstance().newTransformer();
        for (Scanner input = new Scanner(System.in); input.hasNextLine(); ) {
            String[] words = input.nextLine().split("\t");
            int count = Integer.parseInt(words[0]);
            byte[] unsigned = Files.readAllBytes(Path.of(words[1]));
            byte[] signed = Files.readAllBytes(Path.of(words[2]));
            verify(sign(unsigned));
            long started = System.nanoTime();
            for (int i = 0; i < count; i++) sign(unsigned);
            long between = System.nanoTime();
            for (int i = 0; i < count; i++) verify(signed);
            long ended = System.nanoTime();
            System.out.println((between - started) / 1e3 / count + " " + (ended - between) / 1e3 / count);
        }
    }

    static byte[] sign(byte[] envelope) throws Exception {
        Document document = parser.parse(new ByteArrayInputStream(envelope));
        List<WSEncryptionPart> parts = new ArrayList<>();
        Node block = document.getDocumentElement().getFirstChild().getFirstChild();
        for (; block != null; block = block.getNextSibling()) {
            parts.add(new WSEncryptionPart(block.getLocalName(), block.getNamespaceURI(), ""));
        }
        parts.add(new WSEncryptionPart("Body", WSConstants.URI_SOAP11_ENV, ""));
        parts.add(new WSEncryptionPart("Timestamp", WSConstants.WSU_NS, ""));
        WSSecHeader header = new WSSecHeader();
        header.insertSecurityHeader(document);
        new WSSecTimestamp().build(document, header);
        WSSecSignature signature = new WSSecSignature();
        signature.setUserInfo("key", password);
        signature.setKeyIdentifierType(WSConstants.BST_DIRECT_REFERENCE);
        signature.setSignatureAlgorithm("http://www.w3.org/2001/04/xmldsig-more#rsa-sha256");
        signature.setDigestAlgo("http://www.w3.org/2001/04/xmlenc#sha256");
        signature.prepare(document, keys, header);
        signature.prependBSTElementToHeader(header);
        parts.add(new WSEncryptionPart(signature.getBSTTokenId()));
        signature.computeSignature(signature.addReferencesToSign(parts, header), false, null);
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        writer.transform(new DOMSource(document), new StreamResult(bytes));
        return bytes.toByteArray();
    }

    static void verify(byte[] envelope) throws Exception {
        Document document = parser.parse(new ByteArrayInputStream(envelope));
        WSSecurityEngineResult result = WSSecurityUtil.fetchActionResult(
            engine.processSecurityHeader(document, null, null, keys), WSConstants.SIGN);
        if (((List<?>) result.get(WSSecurityEngineResult.TAG_DATA_REF_URIS)).size() != 8) {
            throw new IllegalStateException("the signature does not cover eight parts");
        }
    }
}
