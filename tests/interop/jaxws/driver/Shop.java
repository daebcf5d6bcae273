import javax.jws.Oneway;
import javax.jws.WebMethod;
import javax.jws.WebParam;
import javax.jws.WebResult;
import javax.jws.WebService;
import javax.jws.soap.SOAPBinding;
import javax.xml.ws.Action;
import javax.xml.ws.WebFault;

/** The contract. Its parameters are bare, so it needs no classes from wsgen. */
@WebService(targetNamespace = Shop.NS)
@SOAPBinding(parameterStyle = SOAPBinding.ParameterStyle.BARE)
public interface Shop {
    String NS = "urn:test";

    @WebMethod(operationName = "Echo", action = "urn:test:Echo")
    @Action(input = "urn:test:Echo", output = "urn:test:EchoResponse")
    @WebResult(name = "EchoResponse", targetNamespace = NS)
    String echo(@WebParam(name = "Echo", targetNamespace = NS) String text) throws SoldOut;

    @Oneway
    @WebMethod(operationName = "Notify", action = "urn:test:Notify")
    @Action(input = "urn:test:Notify")
    void tell(@WebParam(name = "Notify", targetNamespace = NS) String text);

    @WebFault(name = "SoldOut", targetNamespace = NS)
    class SoldOut extends Exception {
        private final String item;

        public SoldOut(String reason, String item) {
            super(reason);
            this.item = item;
        }

        public String getFaultInfo() {
            return item;
        }
    }
}
