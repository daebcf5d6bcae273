import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import javax.jws.WebService;

@WebService(endpointInterface = "Shop", targetNamespace = Shop.NS, serviceName = "Shops")
public class Shopkeeper implements Shop {
    static final BlockingQueue<String> NOTICES = new LinkedBlockingQueue<>();

    public String echo(String text) throws SoldOut {
        if (text.equals("declared")) throw new SoldOut("none left", "widget");
        if (text.equals("crash")) throw new IllegalStateException("the till is broken");
        return text;
    }

    public void tell(String text) {
        NOTICES.add(text);
    }
}
