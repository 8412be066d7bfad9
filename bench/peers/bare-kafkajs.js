// A bare kafkajs loop with JSON.parse and a Map, and no windows. Arguments: BROKERS TOPIC EVENTS.
import { randomUUID } from 'node:crypto';
import kafkajs from 'kafkajs';

const [brokers, topic, events] = process.argv.slice(2);
const kafka = new kafkajs.Kafka({
  brokers: brokers.split(','),
  logLevel: kafkajs.logLevel.NOTHING,
  connectionTimeout: 10_000,
});
const consumer = kafka.consumer({ groupId: `${topic}-bare-${randomUUID()}` });
const counts = new Map();
let seen = 0;

await consumer.connect();
await consumer.subscribe({ topic, fromBeginning: true });
await consumer.run({
  eachBatch: async ({ batch }) => {
    for (const { value } of batch.messages) {
      const { source } = JSON.parse(value.toString());
      counts.set(source, (counts.get(source) ?? 0) + 1);
    }
    seen += batch.messages.length;
    if (seen < Number(events)) return;
    const { user, system } = process.cpuUsage();
    console.log(JSON.stringify({ cpuSeconds: (user + system) / 1e6, distinct: counts.size }));
    process.exit(0);
  },
});
