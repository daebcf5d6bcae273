import com.google.gson.FieldNamingPolicy;
import com.google.gson.GsonBuilder;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.List;
import java.util.Timer;
import java.util.TimerTask;
import java.util.logging.Level;
import java.util.logging.Logger;
import javax.xml.transform.dom.DOMSource;
import javax.xml.ws.Provider;
import javax.xml.ws.Service;
import javax.xml.ws.ServiceMode;
import javax.xml.ws.WebServiceProvider;
import org.apache.cxf.Bus;
import org.apache.cxf.BusFactory;
import org.apache.cxf.jaxws.JaxWsServerFactoryBean;
import org.w3c.dom.Document;
import org.w3c.dom.Node;

/** Unlike the test driver's handler, this records nothing. It ends when its input closes. */
@WebServiceProvider
@ServiceMode(Service.Mode.PAYLOAD)
public class CxfEcho implements Provider<DOMSource> {
    record Task(String wsdl, List<String> ports, Party party) {}

    @Override
    public DOMSource invoke(DOMSource request) {
        Node node = request.getNode();
        Node echo = node instanceof Document document ? document.getDocumentElement() : node;
        return new DOMSource(echo.getOwnerDocument().renameNode(echo, echo.getNamespaceURI(), echo.getNodeName() + "Response"));
    }

    public static void main(String[] arguments) throws Exception {
        new Timer(true).schedule(new TimerTask() {
            @Override
            public void run() {
                Runtime.getRuntime().halt(1);
            }
        }, 3 * 3600 * 1000);
        Loopback.confineProcess();
        Logger.getLogger("").setLevel(Level.WARNING);
        var input = new BufferedReader(new InputStreamReader(System.in));
        var json = new GsonBuilder().setFieldNamingPolicy(FieldNamingPolicy.LOWER_CASE_WITH_UNDERSCORES);
        Task task = json.create().fromJson(input.readLine(), Task.class);
        Bus bus = Contract.newBus();
        BusFactory.setThreadDefaultBus(bus);
        String origin = "http://%s:%d".formatted(Loopback.HOST, Loopback.freePort());
        for (String port : task.ports()) {
            Contract contract = Contract.read(bus, task.wsdl(), port);
            var factory = new JaxWsServerFactoryBean();
            factory.setBus(bus);
            factory.setWsdlLocation(contract.location());
            factory.setServiceName(contract.service());
            factory.setEndpointName(contract.portName());
            factory.setServiceBean(new CxfEcho());
            factory.setAddress(origin + "/" + port);
            factory.setProperties(task.party().cxfProperties(factory.getAddress()));
            factory.create();
        }
        System.out.println(origin);
        input.readLine();
        Runtime.getRuntime().halt(0);
    }
}
