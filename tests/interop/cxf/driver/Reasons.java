import java.util.LinkedHashSet;

class Reasons {
    /** The messages of an error and of its causes, outermost first. */
    static String of(Throwable error) {
        var messages = new LinkedHashSet<String>();
        for (; error != null; error = error.getCause()) {
            messages.add(error.getMessage() == null ? error.toString() : error.getMessage());
        }
        return String.join(" <- ", messages);
    }
}
