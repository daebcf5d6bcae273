import com.sun.net.httpserver.HttpServer;
import com.sun.xml.ws.util.ByteArrayDataSource;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import javax.activation.DataHandler;
import javax.jws.WebService;
import javax.xml.namespace.QName;
import javax.xml.transform.stream.StreamSource;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.Endpoint;
import javax.xml.ws.Holder;
import javax.xml.ws.Service;

/** Returns whatever it is sent backwards, and calls a service with the content of a file. */
@WebService(endpointInterface = "Archive", targetNamespace = Archive.NS,
    serviceName = "Archives", portName = "ArchivePort")
public class Archivist implements Archive {
    public byte[] store(byte[] scan) {
        byte[] backwards = new byte[scan.length];
        for (int i = 0; i < scan.length; i++) backwards[i] = scan[scan.length - 1 - i];
        return backwards;
    }

    public DataHandler link(DataHandler document) {
        return handler(store(bytesOf(document)));
    }

    public void frame(Holder<String> caption, Holder<byte[]> photo) {
        photo.value = store(photo.value);
    }

    static String publish(HttpServer server, String contract) {
        String path = "/" + UUID.randomUUID();
        Endpoint endpoint = Endpoint.create(new Archivist());
        endpoint.setMetadata(List.of(new StreamSource(new File(contract))));
        endpoint.publish(server.createContext(path));
        return "http://127.0.0.1:" + server.getAddress().getPort() + path;
    }

    /** What comes back takes the place of the file's content. */
    static String store(String contract, String address, String operation, String file)
            throws IOException {
        if (!new URL(address).getHost().equals("127.0.0.1")) throw new SecurityException(address);
        Archive archive = Service.create(new File(contract).toURI().toURL(), new QName(NS, "Archives"))
            .getPort(Archive.class);
        var settings = ((BindingProvider) archive).getRequestContext();
        settings.put(BindingProvider.ENDPOINT_ADDRESS_PROPERTY, address);
        var content = new Holder<>(Files.readAllBytes(Path.of(file)));
        switch (operation) {
            case "Store" -> content.value = archive.store(content.value);
            case "Link" -> content.value = bytesOf(archive.link(handler(content.value)));
            default -> archive.frame(new Holder<>("Sunset"), content);
        }
        Files.write(Path.of(file), content.value);
        return "";
    }

    private static DataHandler handler(byte[] content) {
        return new DataHandler(new ByteArrayDataSource(content, "application/octet-stream"));
    }

    private static byte[] bytesOf(DataHandler handler) {
        try {
            return handler.getInputStream().readAllBytes();
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }
}
