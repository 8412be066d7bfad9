// `npm run kafka`: a local broker in the foreground.
import { LocalBroker } from './local-broker.js';
import { hasJavaAndMaven } from './maven.js';

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

const port = Number(process.env.KAFKA_PORT || 9092);
if (!Number.isInteger(port) || port < 1 || port > 65_535) {
  fail(`KAFKA_PORT must be a port number, not "${process.env.KAFKA_PORT}".`);
}
if (!hasJavaAndMaven()) {
  fail(
    'The local broker needs Java 17 or later and Maven (Debian: apt install default-jdk maven).',
  );
}
// Exiting kills the broker and deletes its storage.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => process.exit(0));

console.error('Starting Apache Kafka. The first start downloads it from Maven Central.');
const broker = await LocalBroker.start({ port }).catch((error: Error) =>
  fail(error.message.replace(/is in use\.$/, 'is in use. Set KAFKA_PORT to another.')),
);
console.log(`Kafka is ready on ${broker.address}. Ctrl-C stops it and deletes its topics.`);
fail(`Kafka stopped by itself. Its log ends:\n${await broker.exited()}`);
