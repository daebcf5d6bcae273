import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.*;
import java.net.*;
import java.security.*;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.*;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import javax.xml.xpath.*;
import org.apache.ws.security.WSSConfig;
import org.apache.ws.security.components.crypto.Merlin;
import org.apache.xml.security.c14n.Canonicalizer;
import org.w3c.dom.Document;
import org.w3c.dom.Node;
import org.xml.sax.InputSource;

/** Answers each line of URL-encoded fields on standard input with one such line. */
public class Driver {
    static final String PASSWORD = "unused";

    public static void main(String[] arguments) throws Exception {
        WSSConfig.init();
        var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
        for (String line; (line = input.readLine()) != null; ) {
            var fields = new HashMap<String, String>();
            for (String field : line.split("&")) {
                String[] pair = field.split("=", 2);
                fields.put(pair[0], URLDecoder.decode(pair[1], UTF_8));
            }
            var answer = new StringJoiner("&");
            run(fields).forEach((name, value) -> answer.add(name + "=" + URLEncoder.encode(value, UTF_8)));
            System.out.println(answer);
        }
    }

    static Map<String, String> run(Map<String, String> fields) {
        var answer = new HashMap<String, String>();
        try {
            var parsers = DocumentBuilderFactory.newInstance();
            parsers.setNamespaceAware(true);
            var source = new InputSource(new StringReader(fields.get("xml")));
            Document document = parsers.newDocumentBuilder().parse(source);
            if (fields.containsKey("canonicalize")) {
                answer.put("canonical", canonical(document, fields));
            } else if (fields.containsKey("steps")) {
                new Sender(document, keys(fields), fields).secure();
            } else {
                answer.putAll(Receiver.check(document, keys(fields), fields));
            }
            var text = new StringWriter();
            TransformerFactory.newInstance().newTransformer()
                .transform(new DOMSource(document), new StreamResult(text));
            answer.put("xml", text.toString());
        } catch (Exception | LinkageError error) {
            var trace = new StringWriter();
            error.printStackTrace(new PrintWriter(trace));
            answer.put("error", trace.toString());
        }
        return answer;
    }

    /** Santuario's canonical form of the element whose Id is "target". */
    static String canonical(Document document, Map<String, String> fields) throws Exception {
        var finder = XPathFactory.newInstance().newXPath();
        var target = (Node) finder.evaluate("//*[@Id='target']", document, XPathConstants.NODE);
        var form = Canonicalizer.getInstance(fields.get("canonicalize"));
        String prefixes = fields.get("prefixes");
        return new String(prefixes == null ? form.canonicalizeSubtree(target) : form.canonicalizeSubtree(target, prefixes), UTF_8);
    }

    /** Holds our key as "own", and trusts the certificate "partner" alone. */
    static Merlin keys(Map<String, String> fields) throws Exception {
        var store = KeyStore.getInstance("JKS");
        store.load(null, null);
        Certificate[] chain = certificates(fields.get("chain"));
        var encoded = new PKCS8EncodedKeySpec(Base64.getDecoder().decode(fields.get("key")));
        Key key = KeyFactory.getInstance(chain[0].getPublicKey().getAlgorithm()).generatePrivate(encoded);
        store.setKeyEntry("own", key, PASSWORD.toCharArray(), chain);
        store.setCertificateEntry("partner", certificates(fields.get("partner"))[0]);
        var keys = new Merlin();
        keys.setKeyStore(store);
        return keys;
    }

    static Certificate[] certificates(String pem) throws Exception {
        var stream = new ByteArrayInputStream(pem.getBytes(UTF_8));
        return CertificateFactory.getInstance("X.509").generateCertificates(stream).toArray(new Certificate[0]);
    }
}
