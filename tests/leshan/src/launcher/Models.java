package launcher;

import java.io.File;
import java.io.FileInputStream;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;

import com.fasterxml.jackson.databind.JsonNode;
import org.eclipse.leshan.core.model.ObjectLoader;
import org.eclipse.leshan.core.model.ObjectModel;

/** Object definitions: Leshan's own, and those of the files and folders a test names. */
final class Models {
    private static final List<ObjectModel> BUILT_IN = ObjectLoader.loadAllDefault();

    private Models() {
    }

    static List<ObjectModel> load(JsonNode paths) throws Exception {
        List<ObjectModel> models = new ArrayList<>(BUILT_IN);
        for (JsonNode path : paths) {
            File file = new File(path.asText());
            if (file.isDirectory()) {
                models.addAll(ObjectLoader.loadObjectsFromDir(file));
                continue;
            }
            try (InputStream input = new FileInputStream(file)) {
                models.addAll(ObjectLoader.loadDdfFile(input, file.getName()));
            }
        }
        return models;
    }
}
