import java.util.Map;
import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.configuration.jsse.TLSServerParameters;
import org.apache.cxf.configuration.security.ClientAuthentication;
import org.apache.cxf.endpoint.Server;
import org.apache.cxf.jaxws.JaxWsServerFactoryBean;
import org.apache.cxf.message.Message;
import org.apache.cxf.transport.http_jetty.JettyHTTPServerEngineFactory;

/** One port of a contract, listening on loopback. */
class Served {
    record Settings(
            String wsdl,
            String port,
            Party party,
            String transport,
            boolean mtom,
            Actions actions,
            Content reply,
            Handler.Failure fault,
            TokenService.Settings issuing) {}

    final Journal journal = new Journal();
    final String url;
    private final Bus bus = Contract.newBus();
    private final int tcpPort;
    private final Server server;

    Served(Settings settings) throws Exception {
        BusFactory.setThreadDefaultBus(bus);
        bus.getOutFaultInterceptors().add(journal);
        Contract contract = Contract.read(bus, settings.wsdl(), settings.port());
        var factory = new JaxWsServerFactoryBean();
        factory.setBus(bus);
        factory.setWsdlLocation(contract.location());
        factory.setServiceName(contract.service());
        factory.setEndpointName(contract.portName());
        factory.setBindingId(contract.soapBinding());
        factory.setServiceBean(settings.issuing() == null
                ? new Handler(journal, settings.reply(), settings.fault())
                : new TokenService(journal, settings.party(), settings.issuing()));

        boolean tls = !settings.transport().equals("http");
        tcpPort = Loopback.freePort();
        url = "%s://%s:%d/%s".formatted(tls ? "https" : "http", Loopback.HOST, tcpPort, contract.port().getName());
        if (tls) {
            useTls(settings.party(), settings.transport().equals("mutual-tls"));
        }
        Map<String, Object> properties = settings.party().cxfProperties(url);
        if (settings.mtom()) {
            properties.put(Message.MTOM_ENABLED, true);
        }
        factory.getOutInterceptors().add(new Attach());
        if (settings.actions() != null) {
            settings.actions().addTo(factory, settings.party());
        }
        factory.setProperties(properties);
        factory.setAddress(url);
        server = factory.create();
    }

    private void useTls(Party party, boolean mutual) throws Exception {
        var parameters = Keys.tls(new TLSServerParameters(), party.tlsKey(), party.tlsTrusted());
        var clients = new ClientAuthentication();
        clients.setWant(mutual);
        clients.setRequired(mutual);
        parameters.setClientAuthentication(clients);
        bus.getExtension(JettyHTTPServerEngineFactory.class)
                .setTLSServerParametersForPort(Loopback.HOST, tcpPort, parameters);
    }

    void close() {
        server.destroy();
        JettyHTTPServerEngineFactory.destroyForPort(tcpPort);
        bus.shutdown(true);
    }
}
