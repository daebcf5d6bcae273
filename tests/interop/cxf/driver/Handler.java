import javax.annotation.Resource;
import javax.xml.namespace.QName;
import javax.xml.transform.Source;
import javax.xml.ws.Provider;
import javax.xml.ws.Service;
import javax.xml.ws.ServiceMode;
import javax.xml.ws.WebServiceContext;
import javax.xml.ws.WebServiceProvider;
import org.apache.cxf.binding.soap.SoapFault;
import org.apache.cxf.headers.Header;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.PhaseInterceptorChain;

/** Answers every operation with a fault, with a fixed reply, or else with the request. */
@WebServiceProvider
@ServiceMode(Service.Mode.PAYLOAD)
public class Handler implements Provider<Source> {
    record Failure(String reason, String code, String detail) {}

    @Resource
    private WebServiceContext context;

    private final Journal journal;
    private final Content reply;
    private final Failure failure;

    Handler(Journal journal, Content reply, Failure failure) {
        this.journal = journal;
        this.reply = reply;
        this.failure = failure;
    }

    @Override
    public Source invoke(Source body) {
        Message message = PhaseInterceptorChain.getCurrentMessage();
        Content request = Content.received(body, message);
        journal.handled(message, request);
        if (failure != null) {
            throw fault();
        }
        if (message.getExchange().isOneWay()) {
            return null;
        }
        Content answer = reply.body() == null ? request : reply;
        context.getMessageContext().put(Header.HEADER_LIST, reply.headerBlocks());
        message.getExchange().put(Attach.CONTENT, answer);
        return answer.source();
    }

    private SoapFault fault() {
        QName code = failure.code().equals("Client") ? SoapFault.FAULT_CODE_CLIENT : SoapFault.FAULT_CODE_SERVER;
        var fault = new SoapFault(failure.reason(), code);
        if (failure.detail() != null) {
            var detail = fault.getOrCreateDetail();
            detail.appendChild(detail.getOwnerDocument().importNode(Content.element(failure.detail()), true));
        }
        return fault;
    }
}
