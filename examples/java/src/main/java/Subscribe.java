import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.message.RawMessageDecoder;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/**
 * Prints each cellwatch alert once.
 *
 * <pre>
 * mvn compile
 * java -cp 'target/classes:target/lib/*' Subscribe 127.0.0.1:9092 my-pager ../../schemas/v1/alert.avsc [SETTINGS_FILE]
 * </pre>
 *
 * The last is a file of Kafka client properties, for a broker that asks for a login.
 */
public final class Subscribe {
    static void actOn(GenericRecord alert) {
        String place = alert.get("cell").toString();
        if (place.isEmpty()) {
            List<?> cells = (List<?>) alert.get("cells");
            place = cells.isEmpty() ? "site" : cells.stream().map(Object::toString).collect(Collectors.joining(","));
        }
        System.out.printf("%s %s %s %s %s%n", alert.get("id"), alert.get("type"), place, alert.get("kind"), alert.get("priority"));
    }

    /**
     * Avro's single-object encoding: two marker bytes, the schema's 8-byte fingerprint, then the record.
     * The fingerprint is not compared: a later release only adds fields at the end, which this schema leaves unread.
     */
    static ByteBuffer recordIn(byte[] value) throws IOException {
        if (value[0] != (byte) 0xC3 || value[1] != 0x01) {
            throw new IOException("it is not in Avro's single-object encoding");
        }
        return ByteBuffer.wrap(value, 10, value.length - 10).slice();
    }

    public static void main(String[] args) throws IOException {
        if (args.length != 3 && args.length != 4) {
            System.err.println("usage: Subscribe BOOTSTRAP GROUP SCHEMA_FILE [SETTINGS_FILE]");
            System.exit(2);
        }
        Schema schema = new Schema.Parser().parse(new File(args[2]));
        var decoder = new RawMessageDecoder<GenericRecord>(GenericData.get(), schema);
        var settings = new Properties();
        if (args.length == 4) {
            try (var file = new FileInputStream(args[3])) {
                settings.load(file);
            }
        }
        settings.putAll(Map.of(
                "bootstrap.servers", args[0],
                "group.id", args[1],
                "auto.offset.reset", "earliest",
                "enable.auto.commit", false));
        Set<String> seen = new HashSet<>(); // delivery is at least once; a real subscriber keeps these ids in its database
        try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
            consumer.subscribe(List.of("cellwatch.alerts"));
            while (true) {
                for (var message : consumer.poll(Duration.ofSeconds(1))) {
                    GenericRecord alert;
                    try {
                        alert = decoder.decode(recordIn(message.value()));
                    } catch (IOException | RuntimeException error) { // one bad record must not stop those after it
                        System.err.println("unreadable record at offset " + message.offset() + ": " + error);
                        continue;
                    }
                    if (seen.add(alert.get("id").toString())) {
                        actOn(alert);
                    }
                }
                consumer.commitAsync(); // only after acting: a crash repeats, never loses
            }
        }
    }
}
