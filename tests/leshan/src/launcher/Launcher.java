package launcher;

import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;

/** Hosts any number of Leshan servers in one JVM, and serves the REST API that drives them. */
public final class Launcher {
    static final ObjectMapper JSON = new ObjectMapper();

    private final Map<String, Instance> instances = new ConcurrentSkipListMap<>();
    private final AtomicInteger lastId = new AtomicInteger();

    /** Prints its address, then runs until standard input closes, so it never outlives its user. */
    public static void main(String[] arguments) throws IOException {
        System.setProperty("sun.net.httpserver.nodelay", "true");
        HttpServer http = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
        http.createContext("/", new Launcher()::handle);
        http.setExecutor(Executors.newCachedThreadPool());
        http.start();
        System.out.println("http://127.0.0.1:" + http.getAddress().getPort() + "/");
        System.in.transferTo(OutputStream.nullOutputStream());
        System.exit(0);
    }

    private void handle(HttpExchange exchange) throws IOException {
        try {
            String path = exchange.getRequestURI().getPath();
            if (isCrossSite(exchange)) {
                replyJson(exchange, 403, Map.of("error", "requests from other sites are refused"));
            } else if (path.equals("/")) {
                reply(exchange, 200, "text/html", WebPage.render(instances.values()));
            } else {
                byte[] body = exchange.getRequestBody().readAllBytes();
                String method = exchange.getRequestMethod();
                replyJson(exchange, 200, route(method, path, JSON.readTree(body)));
            }
        } catch (NoSuchElementException error) {
            replyJson(exchange, 404, Map.of("error", error.getMessage()));
        } catch (Exception error) {
            error.printStackTrace();
            replyJson(exchange, 500, Map.of("error", describe(error)));
        }
    }

    /** A page open in the user's browser must not be able to manage the demo's client. */
    private static boolean isCrossSite(HttpExchange exchange) {
        String host = exchange.getRequestHeaders().getFirst("Host");
        return host == null || !host.matches("(127\\.0\\.0\\.1|localhost)(:\\d+)?")
                || exchange.getRequestHeaders().containsKey("Origin");
    }

    private Object route(String method, String path, JsonNode body) throws Exception {
        String[] parts = path.split("/");
        if (path.equals("/servers") && method.equals("POST")) {
            return create(body);
        }
        Instance instance = parts.length > 2 && parts[1].equals("servers")
                ? instances.get(parts[2]) : null;
        if (instance == null) {
            throw new NoSuchElementException("no server at " + path);
        }
        if (parts.length == 3 && method.equals("DELETE")) {
            instances.remove(parts[2]);
            instance.destroy();
            return Map.of();
        }
        return instance.call(method + " " + parts[parts.length - 1], body);
    }

    private Object create(JsonNode options) throws Exception {
        Instance instance = options.path("bootstrap").asBoolean()
                ? new BootstrapInstance(options) : new ServerInstance(options);
        String id = Integer.toString(lastId.incrementAndGet());
        List<URI> uris = instance.uris();
        if (uris.size() != options.path("ports").size()
                || uris.stream().anyMatch(uri -> uri.getPort() <= 0)) {
            instance.destroy();
            throw new IOException("cannot listen on all of " + options.path("ports"));
        }
        instances.put(id, instance);
        return Map.of("id", id, "uris", uris);
    }

    static String describe(Throwable error) {
        return error.getCause() == null ? error.toString()
                : error + "; " + describe(error.getCause());
    }

    private static void replyJson(HttpExchange exchange, int status, Object body)
            throws IOException {
        reply(exchange, status, "application/json", JSON.writeValueAsString(body));
    }

    private static void reply(HttpExchange exchange, int status, String type, String body)
            throws IOException {
        byte[] bytes = body.getBytes(StandardCharsets.UTF_8);
        exchange.getResponseHeaders().set("Content-Type", type + "; charset=utf-8");
        exchange.sendResponseHeaders(status, bytes.length);
        exchange.getResponseBody().write(bytes);
        exchange.close();
    }
}
