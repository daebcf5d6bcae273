import java.util.Collection;
import java.util.List;
import javax.wsdl.Operation;
import javax.wsdl.Port;
import javax.wsdl.Service;
import javax.wsdl.WSDLException;
import javax.wsdl.extensions.soap12.SOAP12Binding;
import javax.xml.namespace.QName;
import javax.xml.ws.soap.SOAPBinding;
import org.apache.cxf.Bus;
import org.apache.cxf.bus.CXFBusFactory;
import org.apache.cxf.wsdl.WSDLManager;

/** One port of a WSDL file. */
record Contract(String location, QName service, Port port) {
    /** Each party has its own bus, since a bus caches contracts, policies and tokens by name. */
    static Bus newBus() {
        Bus bus = new CXFBusFactory().createBus();
        bus.setProperty("force.urlconnection.http.conduit", true); // or a TLS call can spin for ever
        return bus;
    }

    /** With no `portName`, the first port. */
    @SuppressWarnings("unchecked")
    static Contract read(Bus bus, String location, String portName) throws WSDLException {
        var definition = bus.getExtension(WSDLManager.class).getDefinition(location);
        for (Service service : (Collection<Service>) definition.getAllServices().values()) {
            for (Port port : (Collection<Port>) service.getPorts().values()) {
                if (portName == null || portName.equals(port.getName())) {
                    return new Contract(location, service.getQName(), port);
                }
            }
        }
        throw new IllegalArgumentException(location + " has no port " + portName);
    }

    QName portName() {
        return new QName(service.getNamespaceURI(), port.getName());
    }

    String soapBinding() {
        List<?> extensions = port.getBinding().getExtensibilityElements();
        boolean soap12 = extensions.stream().anyMatch(SOAP12Binding.class::isInstance);
        return soap12 ? SOAPBinding.SOAP12HTTP_BINDING : SOAPBinding.SOAP11HTTP_BINDING;
    }

    /** With no `name`, the first operation. */
    @SuppressWarnings("unchecked")
    Operation operation(String name) {
        for (Operation each : (List<Operation>) port.getBinding().getPortType().getOperations()) {
            if (name == null || name.equals(each.getName())) {
                return each;
            }
        }
        throw new IllegalArgumentException(port.getName() + " has no operation " + name);
    }

    QName nameOf(Operation operation) {
        QName portType = port.getBinding().getPortType().getQName();
        return new QName(portType.getNamespaceURI(), operation.getName());
    }
}
