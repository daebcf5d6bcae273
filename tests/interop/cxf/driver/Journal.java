import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.cxf.message.Exchange;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;
import org.apache.cxf.security.SecurityContext;
import org.apache.cxf.service.model.BindingOperationInfo;

/** Lists the requests that reached a handler and, as a fault interceptor, those that did not. */
class Journal extends AbstractPhaseInterceptor<Message> {
    static class Entry {
        boolean handled;
        String operation;
        String principal;
        Content content;
        String reason;
    }

    // Bounded, so that a benchmark does not fill the heap.
    private final BlockingQueue<Entry> entries = new LinkedBlockingQueue<>(1000);

    Journal() {
        super(Phase.SETUP);
    }

    void handled(Message request, Content content) {
        SecurityContext security = request.get(SecurityContext.class);
        var principal = security == null ? null : security.getUserPrincipal();
        Entry entry = entryFor(request.getExchange());
        entry.handled = true;
        entry.principal = principal == null ? null : principal.getName();
        entry.content = content;
    }

    @Override
    public void handleMessage(Message fault) {
        entryFor(fault.getExchange()).reason = Reasons.of(fault.getContent(Exception.class));
    }

    List<Entry> drain() {
        var drained = new ArrayList<Entry>();
        entries.drainTo(drained);
        return drained;
    }

    private Entry entryFor(Exchange exchange) {
        Entry entry = exchange.get(Entry.class);
        if (entry == null) {
            entry = new Entry();
            BindingOperationInfo operation = exchange.getBindingOperationInfo();
            entry.operation = operation == null ? null : operation.getName().getLocalPart();
            exchange.put(Entry.class, entry);
            entries.offer(entry);
        }
        return entry;
    }
}
