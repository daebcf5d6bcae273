import java.io.IOException;
import java.net.InetAddress;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.ServerSocket;
import java.net.SocketAddress;
import java.net.URI;
import java.util.List;
import java.util.Set;

/** Keeps CXF on this machine: left alone, it calls the issuers and imports that a contract names. */
class Loopback extends ProxySelector {
    static final String HOST = "127.0.0.1";

    static void confineProcess() {
        ProxySelector.setDefault(new Loopback());
    }

    static int freePort() throws IOException {
        try (var socket = new ServerSocket(0, 1, InetAddress.getByName(HOST))) {
            return socket.getLocalPort();
        }
    }

    @Override
    public List<Proxy> select(URI uri) {
        if (!Set.of(HOST, "localhost").contains(String.valueOf(uri.getHost()))) {
            throw new IllegalArgumentException("the peer may call only " + HOST + ", not " + uri);
        }
        return List.of(Proxy.NO_PROXY);
    }

    @Override
    public void connectFailed(URI uri, SocketAddress address, IOException error) {}
}
