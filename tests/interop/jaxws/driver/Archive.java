import javax.activation.DataHandler;
import javax.jws.WebMethod;
import javax.jws.WebParam;
import javax.jws.WebParam.Mode;
import javax.jws.WebResult;
import javax.jws.WebService;
import javax.jws.soap.SOAPBinding;
import javax.xml.bind.annotation.XmlAttachmentRef;
import javax.xml.ws.Holder;

/** The port type of examples/archive.wsdl, from which JAX-WS takes the binding and the policy. */
@WebService(targetNamespace = Archive.NS)
@SOAPBinding(parameterStyle = SOAPBinding.ParameterStyle.BARE)
public interface Archive {
    String NS = "urn:archive";

    @WebMethod(operationName = "Store")
    @WebResult(name = "Scan", targetNamespace = NS, partName = "content")
    byte[] store(@WebParam(name = "Scan", targetNamespace = NS, partName = "content") byte[] scan);

    @XmlAttachmentRef
    @WebMethod(operationName = "Link")
    @WebResult(name = "Link", targetNamespace = NS, partName = "document")
    DataHandler link(
        @XmlAttachmentRef @WebParam(name = "Link", targetNamespace = NS, partName = "document")
        DataHandler document);

    @WebMethod(operationName = "Frame")
    void frame(
        @WebParam(name = "Caption", targetNamespace = NS, partName = "caption", mode = Mode.INOUT)
        Holder<String> caption,
        @WebParam(name = "photo", partName = "photo", mode = Mode.INOUT) Holder<byte[]> photo);
}
