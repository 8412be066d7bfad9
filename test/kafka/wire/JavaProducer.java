import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Writes a file's lines with Kafka's own producer. Arguments: BROKERS FILE CODEC=TOPIC... */
public final class JavaProducer {
  private JavaProducer() {}

  /** Sends every line to each topic, compressed with its codec. */
  public static void main(String[] args) throws Exception {
    List<String> lines = Files.readAllLines(Path.of(args[1]));
    for (int i = 2; i < args.length; i++) {
      String[] codecAndTopic = args[i].split("=");
      Map<String, Object> settings =
          Map.of(
              "bootstrap.servers", args[0],
              "compression.type", codecAndTopic[0],
              "batch.size", 400_000,
              "linger.ms", 60_000);
      try (var producer =
          new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
        for (String line : lines) {
          producer.send(new ProducerRecord<>(codecAndTopic[1], line));
        }
        producer.flush();
      }
    }
  }
}
