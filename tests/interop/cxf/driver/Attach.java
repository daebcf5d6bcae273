import java.util.ArrayList;
import java.util.Base64;
import javax.activation.DataHandler;
import org.apache.cxf.attachment.AttachmentImpl;
import org.apache.cxf.attachment.ByteDataSource;
import org.apache.cxf.message.Attachment;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;

/** Adds attachments to one message. JAX-WS would add their MIME headers only after signing. */
class Attach extends AbstractPhaseInterceptor<Message> {
    /** The property that holds the outgoing Content. */
    static final String CONTENT = "peer.outgoing";

    Attach() {
        super(Phase.SETUP);
    }

    @Override
    public void handleMessage(Message message) {
        if (message.getContextualProperty(CONTENT) instanceof Content content) {
            var attachments = new ArrayList<Attachment>();
            content.attachments().forEach((id, each) -> {
                var data = new ByteDataSource(Base64.getDecoder().decode(each.data()), each.contentType());
                var attachment = new AttachmentImpl(id, new DataHandler(data));
                attachment.setHeader("Content-Type", each.contentType());
                attachment.setHeader("Content-ID", "<" + id + ">");
                attachments.add(attachment);
            });
            message.setAttachments(attachments);
        }
    }
}
