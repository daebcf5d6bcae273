import com.sun.net.httpserver.HttpServer;
import com.sun.xml.ws.developer.MemberSubmissionAddressingFeature;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.net.InetSocketAddress;
import java.net.URL;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import javax.xml.namespace.QName;
import javax.xml.soap.SOAPFault;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.Endpoint;
import javax.xml.ws.Service;
import javax.xml.ws.WebServiceFeature;
import javax.xml.ws.soap.AddressingFeature;
import javax.xml.ws.soap.SOAPBinding;
import javax.xml.ws.soap.SOAPFaultException;

/** Answers each line of tab-separated words with another, until its input or its time ends. */
public class Driver {
    private static final Map<String, String> PUBLISHED = new HashMap<>();
    private static HttpServer server;

    public static void main(String[] arguments) throws Exception {
        new java.util.Timer(true).schedule(new java.util.TimerTask() {
            public void run() {
                Runtime.getRuntime().halt(1);
            }
        }, Long.parseLong(arguments[0]) * 1000);
        server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
        server.start();
        var answers = new PrintStream(System.out, true, StandardCharsets.UTF_8);
        System.setOut(System.err);
        var commands = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line; (line = commands.readLine()) != null; ) {
            answers.println(String.join("\t", outcomeOf(line.split("\t", -1))).replace('\n', ' '));
        }
        System.exit(0);
    }

    private static List<String> outcomeOf(String[] words) {
        try {
            return List.of("ok", run(words));
        } catch (Shop.SoldOut fault) {
            return List.of("declared", fault.getMessage(), fault.getFaultInfo());
        } catch (SOAPFaultException thrown) {
            SOAPFault fault = thrown.getFault();
            var outcome = new ArrayList<>(List.of("fault", fault.getFaultString()));
            outcome.add(fault.getFaultCodeAsQName().toString());
            if (fault.getNamespaceURI().contains("2003/05")) {
                fault.getFaultSubcodes().forEachRemaining(each -> outcome.add(each.toString()));
            }
            return outcome;
        } catch (Exception error) {
            error.printStackTrace();
            return List.of("error", error.toString());
        }
    }

    /** The words are the command, the SOAP version, the features, and then the command's own. */
    private static String run(String[] words) throws Exception {
        switch (words[0]) {
            case "publish":
                return publish(words[1], words[2]);
            case "echo":
                return proxy(words[1], words[2], words[3]).echo(words[4]);
            case "notify":
                proxy(words[1], words[2], words[3]).tell(words[4]);
                return "";
            case "archive":
                return Archivist.publish(server, words[1]);
            case "store":
                return Archivist.store(words[1], words[2], words[3], words[4]);
            case "notice":
                return String.valueOf(Shopkeeper.NOTICES.poll(20, TimeUnit.SECONDS));
            default:
                throw new IllegalArgumentException(words[0]);
        }
    }

    private static WebServiceFeature[] features(String names) {
        var features = new ArrayList<WebServiceFeature>();
        for (String name : names.split(",")) {
            features.add(switch (name) {
                case "no-addressing" -> new AddressingFeature(false);
                case "1.0" -> new AddressingFeature(true, true);
                case "2004" -> new MemberSubmissionAddressingFeature(true, true);
                default -> throw new IllegalArgumentException(name);
            });
        }
        return features.toArray(WebServiceFeature[]::new);
    }

    private static String publish(String soap, String names) {
        return PUBLISHED.computeIfAbsent("/" + soap + "/" + names, path -> {
            String binding =
                soap.equals("1.1") ? SOAPBinding.SOAP11HTTP_BINDING : SOAPBinding.SOAP12HTTP_BINDING;
            Endpoint.create(binding, new Shopkeeper(), features(names))
                .publish(server.createContext(path));
            return "http://127.0.0.1:" + server.getAddress().getPort() + path;
        });
    }

    private static Shop proxy(String soap, String names, String address) throws Exception {
        if (!new URL(address).getHost().equals("127.0.0.1")) throw new SecurityException(address);
        var contract = new URL(publish(soap, "no-addressing") + "?wsdl");
        Shop shop = Service.create(contract, new QName(Shop.NS, "Shops"))
            .getPort(Shop.class, features(names));
        var settings = ((BindingProvider) shop).getRequestContext();
        settings.put(BindingProvider.ENDPOINT_ADDRESS_PROPERTY, address);
        return shop;
    }
}
