package launcher;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Everything that happened on a server, in order. */
final class Events {
    private final List<Map<String, Object>> events = new ArrayList<>();

    synchronized void add(String kind, String endpoint, Map<String, Object> details) {
        Map<String, Object> event = new LinkedHashMap<>(details);
        event.put("kind", kind);
        event.put("endpoint", endpoint);
        event.put("received", System.currentTimeMillis() / 1000.0);
        events.add(event);
        notifyAll();
    }

    /** The events from an index on; waits for the first of them for up to the given time. */
    synchronized List<Map<String, Object>> from(int index, long waitMs)
            throws InterruptedException {
        if (events.size() <= index && waitMs > 0) {
            wait(waitMs);
        }
        return new ArrayList<>(events.subList(Math.min(index, events.size()), events.size()));
    }
}
