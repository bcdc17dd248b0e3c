import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Uploads a pair with Java's default client, which offers to upgrade to HTTP/2. */
public class Upload {
    public static void main(String[] arguments) throws Exception {
        var parts = List.of(
            start("reference"), Files.readAllBytes(Path.of(arguments[1])),
            start("distorted"), Files.readAllBytes(Path.of(arguments[2])),
            "\r\n--boundary--\r\n".getBytes());
        var chunked = BodyPublishers.ofByteArrays(parts);
        var sized = BodyPublishers.fromPublisher(chunked, parts.stream().mapToLong(p -> p.length).sum());
        var client = HttpClient.newHttpClient();
        for (var body : List.of(sized, chunked)) {
            for (var expectContinue : List.of(false, true)) {
                var request = HttpRequest.newBuilder(URI.create(arguments[0]))
                    .header("Authorization", "Bearer secret")
                    .header("Content-Type", "multipart/form-data; boundary=boundary")
                    .expectContinue(expectContinue)
                    .POST(body)
                    .build();
                System.out.println(client.send(request, BodyHandlers.ofString()).body());
            }
        }
    }

    static byte[] start(String name) {
        var disposition = "Content-Disposition: form-data; name=\"" + name + "\"";
        return ("\r\n--boundary\r\n" + disposition + "\r\n\r\n").getBytes();
    }
}
