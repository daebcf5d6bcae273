import java.net.URL;
import java.util.List;
import java.util.Map;
import javax.wsdl.Operation;
import javax.xml.soap.SOAPFault;
import javax.xml.transform.Source;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.Dispatch;
import javax.xml.ws.Service;
import javax.xml.ws.WebServiceException;
import javax.xml.ws.handler.MessageContext;
import javax.xml.ws.soap.SOAPFaultException;
import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.configuration.jsse.TLSClientParameters;
import org.apache.cxf.headers.Header;
import org.apache.cxf.jaxws.DispatchImpl;
import org.apache.cxf.message.Exchange;
import org.apache.cxf.message.Message;
import org.apache.cxf.phase.AbstractPhaseInterceptor;
import org.apache.cxf.phase.Phase;
import org.apache.cxf.staxutils.StaxUtils;
import org.apache.cxf.transport.http.HTTPConduitConfigurer;
import org.apache.cxf.ws.security.SecurityConstants;
import org.apache.cxf.ws.security.trust.STSClient;

/** A client of one port. It keeps its issued token or conversation from call to call. */
class Caller {
    record Sts(String wsdl, String port, String url, Party party, boolean forConversation) {}

    record Settings(String wsdl, String port, String url, Party party, boolean mtom, Sts sts) {}

    record Call(String operation, Content content) {}

    record Outcome(Content content, String fault, String reason) {}

    private final Bus bus = Contract.newBus();
    private final Contract contract;
    private final Dispatch<Source> dispatch;
    private volatile Exchange exchange;

    Caller(Settings settings) throws Exception {
        BusFactory.setThreadDefaultBus(bus);
        useTls(settings);
        contract = Contract.read(bus, settings.wsdl(), settings.port());
        dispatch = Service.create(new URL(contract.location()), contract.service())
                .createDispatch(contract.portName(), Source.class, Service.Mode.PAYLOAD);
        Map<String, Object> context = dispatch.getRequestContext();
        context.putAll(settings.party().cxfProperties(settings.url()));
        context.put(BindingProvider.ENDPOINT_ADDRESS_PROPERTY, settings.url());
        if (settings.mtom()) {
            context.put(Message.MTOM_ENABLED, true);
        }
        if (settings.sts() != null) {
            String suffix = settings.sts().forConversation() ? ".sct" : "";
            context.put(SecurityConstants.STS_CLIENT + suffix, stsClient(settings.sts()));
        }
        ((DispatchImpl<?>) dispatch).getClient().getOutInterceptors().addAll(List.of(new KeepExchange(), new Attach()));
    }

    /** Set on the bus, so that requests for tokens get it too. */
    private void useTls(Settings settings) throws Exception {
        Sts sts = settings.sts();
        TLSClientParameters toService = tls(settings.party());
        TLSClientParameters toSts = sts == null ? null : tls(sts.party());
        bus.setExtension((name, address, conduit) -> {
            boolean isSts = sts != null && sts.url().equals(address);
            conduit.setTlsClientParameters(isSts ? toSts : toService);
        }, HTTPConduitConfigurer.class);
    }

    private static TLSClientParameters tls(Party party) throws Exception {
        return Keys.tls(new TLSClientParameters(), party.tlsKey(), party.tlsTrusted());
    }

    private STSClient stsClient(Sts sts) throws Exception {
        Contract issuer = Contract.read(bus, sts.wsdl(), sts.port());
        var client = new STSClient(bus);
        client.setWsdlLocation(issuer.location());
        client.setServiceQName(issuer.service());
        client.setEndpointQName(issuer.portName());
        client.setLocation(sts.url());
        Map<String, Object> properties = sts.party().cxfProperties(sts.url());
        properties.put(Message.ENDPOINT_ADDRESS, sts.url());
        client.setProperties(properties);
        return client;
    }

    Outcome call(Call call) {
        BusFactory.setThreadDefaultBus(bus);
        Operation operation = contract.operation(call.operation());
        Map<String, Object> context = dispatch.getRequestContext();
        context.put(MessageContext.WSDL_OPERATION, contract.nameOf(operation));
        context.put(Header.HEADER_LIST, call.content().headerBlocks());
        context.put(Attach.CONTENT, call.content());
        Source request = call.content().source();
        exchange = null;
        try {
            if (operation.getOutput() == null) {
                dispatch.invokeOneWay(request);
                return new Outcome(null, null, null);
            }
            Source reply = dispatch.invoke(request);
            return new Outcome(Content.received(reply, exchange.getInMessage()), null, null);
        } catch (WebServiceException error) {
            return new Outcome(null, receivedFault(error), Reasons.of(error));
        }
    }

    /** JAX-WS also reports the client's own failures as faults; those are left out. */
    private String receivedFault(WebServiceException error) {
        if (error instanceof SOAPFaultException thrown && exchange != null && exchange.getInFaultMessage() != null) {
            SOAPFault fault = thrown.getFault();
            return StaxUtils.toString(fault);
        }
        return null;
    }

    void close() {
        BusFactory.setThreadDefaultBus(bus);
        ((DispatchImpl<?>) dispatch).getClient().destroy();
        bus.shutdown(true);
    }

    private class KeepExchange extends AbstractPhaseInterceptor<Message> {
        KeepExchange() {
            super(Phase.SETUP);
        }

        @Override
        public void handleMessage(Message request) {
            exchange = request.getExchange();
        }
    }
}
