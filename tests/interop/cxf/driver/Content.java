import java.io.IOException;
import java.io.StringReader;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import javax.activation.DataHandler;
import javax.xml.namespace.QName;
import javax.xml.stream.XMLStreamException;
import javax.xml.transform.Source;
import javax.xml.transform.dom.DOMSource;
import org.apache.cxf.binding.soap.SoapHeader;
import org.apache.cxf.binding.soap.SoapMessage;
import org.apache.cxf.headers.Header;
import org.apache.cxf.message.Message;
import org.apache.cxf.staxutils.StaxUtils;
import org.w3c.dom.Element;

/** What the application sends or sees: the Body's child, header blocks, and attachments by ID. */
record Content(String body, List<String> headers, Map<String, Attachment> attachments) {
    record Attachment(String contentType, String data) {}

    static Content received(Source body, Message message) {
        try {
            String xml = body == null ? null : StaxUtils.toString(StaxUtils.read(body));
            var headers = new ArrayList<String>();
            for (Header header : ((SoapMessage) message).getHeaders()) {
                if (header.getObject() instanceof Element element) {
                    headers.add(StaxUtils.toString(element));
                }
            }
            return new Content(xml, headers, attachmentsOf(message));
        } catch (XMLStreamException error) {
            throw new IllegalStateException(error);
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    private static Map<String, Attachment> attachmentsOf(Message message) throws IOException {
        var found = new LinkedHashMap<String, Attachment>();
        if (message.getAttachments() != null) {
            for (var each : message.getAttachments()) {
                DataHandler handler = each.getDataHandler();
                String data = Base64.getEncoder().encodeToString(handler.getInputStream().readAllBytes());
                found.put(each.getId(), new Attachment(handler.getContentType(), data));
            }
        }
        return found;
    }

    static Element element(String xml) {
        try {
            return StaxUtils.read(new StringReader(xml)).getDocumentElement();
        } catch (XMLStreamException error) {
            throw new IllegalArgumentException(error);
        }
    }

    Source source() {
        return new DOMSource(element(body));
    }

    List<Header> headerBlocks() {
        var blocks = new ArrayList<Header>();
        for (String xml : headers) {
            Element block = element(xml);
            blocks.add(new SoapHeader(new QName(block.getNamespaceURI(), block.getLocalName()), block));
        }
        return blocks;
    }
}
