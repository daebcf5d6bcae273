import com.google.gson.FieldNamingPolicy;
import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonObject;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.Timer;
import java.util.TimerTask;

/** Reads one JSON command from each line of input, and answers it with one line. */
public class Driver {
    private static final Gson JSON = new GsonBuilder()
            .setFieldNamingPolicy(FieldNamingPolicy.LOWER_CASE_WITH_UNDERSCORES)
            .serializeNulls()
            .create();
    private static final Map<String, Served> SERVICES = new HashMap<>();
    private static final Map<String, Caller> CALLERS = new HashMap<>();

    public static void main(String[] arguments) throws Exception {
        haltAfter(Long.parseLong(arguments[0]));
        Loopback.confineProcess();
        var answers = new PrintStream(System.out, true, StandardCharsets.UTF_8);
        System.setOut(System.err); // a library that prints must not disturb the answers
        var commands = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line; (line = commands.readLine()) != null; ) {
            Object answer;
            try {
                answer = Map.of("result", run(JSON.fromJson(line, JsonObject.class)));
            } catch (Exception | LinkageError error) {
                error.printStackTrace();
                answer = Map.of("error", Reasons.of(error));
            }
            answers.println(JSON.toJson(answer));
        }
        Runtime.getRuntime().halt(0);
    }

    private static Object run(JsonObject command) throws Exception {
        String id = command.get("id").getAsString();
        switch (command.get("command").getAsString()) {
            case "serve":
                SERVICES.put(id, new Served(JSON.fromJson(command, Served.Settings.class)));
                return SERVICES.get(id).url;
            case "seen":
                return SERVICES.get(id).journal.drain();
            case "stop":
                SERVICES.remove(id).close();
                return id;
            case "connect":
                CALLERS.put(id, new Caller(JSON.fromJson(command, Caller.Settings.class)));
                return id;
            case "call":
                return CALLERS.get(id).call(JSON.fromJson(command, Caller.Call.class));
            case "disconnect":
                CALLERS.remove(id).close();
                return id;
            default:
                throw new IllegalArgumentException("unknown command " + command.get("command"));
        }
    }

    private static void haltAfter(long seconds) {
        new Timer(true).schedule(new TimerTask() {
            @Override
            public void run() {
                System.err.println("The JVM has reached the end of its lifetime.");
                Runtime.getRuntime().halt(1);
            }
        }, seconds * 1000);
    }
}
