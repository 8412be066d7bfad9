import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Map;
import java.util.Properties;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.CountDownLatch;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Grouped;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.kstream.Suppressed;
import org.apache.kafka.streams.kstream.TimeWindows;

/**
 * A windowed count for each symbol, and each window's plain entropy. It runs once on a warm-up
 * topic, then on the measured one, and prints that run's CPU time and entropies as JSON.
 *
 * <p>Arguments: BROKERS STATE_FOLDER STORE WARM_UP_TOPIC WARM_UP_EVENTS TOPIC EVENTS. STORE is
 * RocksDB or InMemory.
 */
public final class EntropyStreams {
  private static final Duration WINDOW = Duration.ofMinutes(1);
  private static final long COMMIT_MS = 30_000;
  private static final long WARM_UP_COMMIT_MS = 1000;
  private static final ObjectMapper JSON =
      new ObjectMapper().disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);
  private static final ObjectReader EVENT_READER = JSON.readerFor(Event.class);

  private final Map<Long, Totals> totalsByWindow = new TreeMap<>();
  private final CountDownLatch done = new CountDownLatch(1);
  private long eventsLeft;

  /** The two fields that are read. Jackson skips the others. */
  public static final class Event {
    public long time;
    public String source;
  }

  private record Totals(long events, double countLogCount) {
    double entropyBits() {
      return (Math.log(events) - countLogCount / events) / Math.log(2);
    }
  }

  private EntropyStreams(long events) {
    eventsLeft = events;
  }

  /** See the class comment. */
  public static void main(String[] args) throws Exception {
    new EntropyStreams(Long.parseLong(args[4])).run(args, args[3], WARM_UP_COMMIT_MS);
    Map<String, Object> result =
        new EntropyStreams(Long.parseLong(args[6])).run(args, args[5], COMMIT_MS);
    System.out.println(JSON.writeValueAsString(result));
  }

  private Map<String, Object> run(String[] args, String topic, long commitMs)
      throws InterruptedException {
    String application = topic + "-streams-" + UUID.randomUUID();
    Properties settings = new Properties();
    settings.put("application.id", application);
    settings.put("bootstrap.servers", args[0]);
    settings.put("state.dir", args[1]);
    settings.put("dsl.store.suppliers.class", storeSuppliers(args[2]));
    settings.put("statestore.cache.max.bytes", 1L << 30);
    settings.put("producer.batch.size", 1 << 18);
    settings.put("producer.linger.ms", 100);
    settings.put("consumer.max.poll.records", 10_000);
    settings.put("buffered.records.per.partition", 10_000);
    settings.put("commit.interval.ms", commitMs);

    try (KafkaStreams streams = new KafkaStreams(topology(topic).build(), settings)) {
      streams.setUncaughtExceptionHandler(
          error -> {
            error.printStackTrace();
            Runtime.getRuntime().halt(1);
            return null;
          });
      double start = cpuSeconds();
      streams.start();
      done.await();
      return Map.of(
          "cpuSeconds", cpuSeconds() - start,
          "entropies", totalsByWindow.values().stream().map(Totals::entropyBits).toList());
    }
  }

  private StreamsBuilder topology(String topic) {
    StreamsBuilder builder = new StreamsBuilder();
    // The topic is keyed by the symbol, which spares this peer a repartition of every event.
    builder.stream(
            topic,
            Consumed.with(Serdes.String(), eventSerde())
                .withTimestampExtractor((record, previous) -> ((Event) record.value()).time))
        .groupByKey()
        .windowedBy(TimeWindows.ofSizeWithNoGrace(WINDOW))
        .count()
        .suppress(Suppressed.untilWindowCloses(Suppressed.BufferConfig.unbounded()))
        .toStream()
        .map((symbol, count) -> KeyValue.pair(symbol.window().start(), count))
        .groupByKey(Grouped.with(Serdes.Long(), Serdes.Long()))
        .aggregate(
            () -> new Totals(0, 0), this::add, Materialized.with(Serdes.Long(), totalsSerde()))
        .toStream()
        .mapValues(Totals::entropyBits)
        .to(topic + ".streams", Produced.with(Serdes.Long(), Serdes.Double()));
    return builder;
  }

  /** The clock stops at the last count, without waiting for the commit that would publish it. */
  private Totals add(Long windowStart, Long count, Totals totals) {
    Totals next =
        new Totals(totals.events() + count, totals.countLogCount() + count * Math.log(count));
    totalsByWindow.put(windowStart, next);
    eventsLeft -= count;
    if (eventsLeft == 0) {
      done.countDown();
    }
    return next;
  }

  private static String storeSuppliers(String store) {
    return "org.apache.kafka.streams.state.BuiltInDslStoreSuppliers$" + store + "DslStoreSuppliers";
  }

  private static Serde<Event> eventSerde() {
    return Serdes.serdeFrom(
        (topic, event) -> {
          throw new UnsupportedOperationException("Events are only read.");
        },
        (topic, bytes) -> {
          try {
            return EVENT_READER.readValue(bytes);
          } catch (IOException error) {
            throw new UncheckedIOException(error);
          }
        });
  }

  private static Serde<Totals> totalsSerde() {
    return Serdes.serdeFrom(
        (topic, totals) ->
            ByteBuffer.allocate(16)
                .putLong(totals.events())
                .putDouble(totals.countLogCount())
                .array(),
        (topic, bytes) -> {
          ByteBuffer buffer = ByteBuffer.wrap(bytes);
          return new Totals(buffer.getLong(), buffer.getDouble());
        });
  }

  private static double cpuSeconds() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toMillis() / 1000.0;
  }
}
