package launcher;

import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.TreeSet;

import org.eclipse.leshan.core.model.ObjectModel;
import org.eclipse.leshan.core.model.ResourceModel;
import org.eclipse.leshan.core.node.LwM2mPath;
import org.eclipse.leshan.server.registration.Registration;

/** A page of the registered clients, with values read from them as it loads. */
final class WebPage {
    private static final String HEAD = """
            <!DOCTYPE html>
            <html lang="en"><meta charset="utf-8"><title>Leshan clients</title>
            <style>
            body { font-family: sans-serif; margin: 2em }
            td { padding: 0.1em 2em 0.1em 0 }
            </style>
            <h1>Leshan clients</h1>
            <p>Eclipse Leshan's server libraries behind the launcher of lwm2md's tests.
            Reload to read the values again.</p>
            """;

    private WebPage() {
    }

    static String render(Collection<Instance> instances) {
        StringBuilder page = new StringBuilder(HEAD);
        for (Instance instance : instances) {
            if (instance instanceof ServerInstance server) {
                server.clients().forEach(client -> addClient(page, server, client));
            }
        }
        return page.toString();
    }

    private static void addClient(StringBuilder page, ServerInstance server, Registration client) {
        page.append(String.format("<h2>%s</h2>%n<p>LwM2M %s, registered at %s</p>%n",
                escape(client.getEndpoint()), client.getLwM2mVersion(),
                escape(client.getLastEndpointUsed())));
        Operations operations = server.operations(client.getEndpoint());
        for (LwM2mPath path : new TreeSet<>(client.getAvailableInstances())) {
            ObjectModel object = operations.model.getObjectModel(path.getObjectId());
            page.append(String.format("<h3>%s %s</h3>%n", path,
                    object == null ? "" : escape(object.name)));
            try {
                page.append(table(operations, path));
            } catch (Exception error) {
                page.append("<p>" + escape(Launcher.describe(error)) + "</p>\n");
            }
        }
    }

    private static String table(Operations operations, LwM2mPath instance) throws Exception {
        Map<String, Object> response = operations.run(Launcher.JSON.createObjectNode()
                .put("operation", "read").put("path", instance.toString()).put("timeoutMs", 5000));
        if (!response.get("code").equals("2.05")) {
            return "<p>The client answered " + response.get("code") + ".</p>\n";
        }
        StringBuilder table = new StringBuilder("<table>\n");
        for (Object item : (List<?>) response.get("records")) {
            Values.Entry entry = (Values.Entry) item;
            LwM2mPath path = new LwM2mPath(entry.path());
            ResourceModel resource = operations.model.getResourceModel(path.getObjectId(),
                    path.getResourceId());
            table.append(String.format("<tr><td>%s<td>%s<td>%s%n", path,
                    resource == null ? "" : escape(resource.name), escape(entry.value())));
        }
        return table + "</table>\n";
    }

    private static String escape(Object text) {
        return text.toString().replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;");
    }
}
