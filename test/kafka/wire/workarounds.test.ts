// Each test shows a fault of plain kafkajs, and that our client does not have it.
import { createHook } from 'node:async_hooks';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ExecutionContext } from 'ava';
import type { Kafka } from 'kafkajs';
import { createClient } from '../../../src/kafka/connection.js';
import { createTopic, eventually, plainClient } from '../../support/kafka.js';
import { needs } from '../../support/needs.js';
import { openFetcher, readPartition, SHARED } from './reading.js';

const test = needs('kafka').serial;
const { requests } = createRequire(import.meta.url)('kafkajs/src/protocol/requests');

/** Relays to the shared broker. `cutNext` ends a connection halfway through a response. */
async function startRelay(t: ExecutionContext) {
  const [brokerHost, brokerPort] = SHARED.brokers[0].split(':');
  const relay = { address: '', cutNext: false, clients: [] as Socket[] };
  const server = createServer({ allowHalfOpen: true }, (client) => {
    relay.clients.push(client);
    const broker = connect(Number(brokerPort), brokerHost);
    for (const socket of [client, broker]) socket.on('error', () => {});
    client.on('data', (bytes) => broker.write(bytes)).on('close', () => broker.destroy());
    broker.on('data', (bytes) => {
      if (relay.cutNext) client.end(bytes.subarray(0, bytes.length >> 1));
      else client.write(bytes);
      relay.cutNext = false;
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.teardown(() => {
    relay.clients.forEach((client) => client.destroy());
    server.close();
  });
  relay.address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return relay;
}

function clusterOf(kafka: Kafka) {
  const key = Object.getOwnPropertySymbols(kafka).find((each) =>
    /createCluster/.test(each.description!),
  );
  return kafka[key!]({});
}

/** One of the connections that a client would open to its first broker. */
async function connectionOf(t: ExecutionContext, kafka: Kafka) {
  const [connection] = (await clusterOf(kafka).connectionPoolBuilder.build()).pool;
  t.teardown(() => {
    connection.rejectRequests(new Error('The test has ended.'));
    return connection.disconnect();
  });
  const ask = () => connection.send(requests.ApiVersions.protocol({ version: 2 })());
  return { connection, ask };
}

const clientsOf = (address: string): [Kafka, Kafka] => [
  plainClient(address),
  createClient({ brokers: [address] }),
];

test('an idle client sets no timers, and other clients in the process are left alone', async (t) => {
  const timersOf = async (kafka: Kafka) => {
    const admin = kafka.admin();
    await admin.connect();
    let timers = 0;
    const hook = createHook({
      init: (_, type) => void (timers += Number(type === 'Timeout')),
    }).enable();
    for (let turn = 0; turn < 20; turn++) await sleep(5);
    hook.disable();
    await admin.disconnect();
    return timers - 20;
  };
  t.true((await timersOf(createClient(SHARED))) <= 2);
  t.true((await timersOf(plainClient())) >= 10);
});

test('a response that a crash cut short does not spoil the next connection', async (t) => {
  const relay = await startRelay(t);
  const outcomes = [];
  for (const kafka of clientsOf(relay.address)) {
    const { connection, ask } = await connectionOf(t, kafka);
    await connection.connect();
    relay.cutNext = true;
    await t.throwsAsync(ask(), { message: 'Closed connection' });
    await eventually(() => !connection.isConnected());
    await connection.connect();
    const answered = new Promise((resolve) =>
      ask().then(
        () => resolve(true),
        () => {},
      ),
    );
    await once(connection.socket, 'data');
    outcomes.push(await Promise.race([answered, sleep(100, false)]));
  }
  t.deepEqual(outcomes, [false, true]);
});

test('the late end of a replaced socket does not close its replacement', async (t) => {
  const relay = await startRelay(t);
  const outcomes = [];
  for (const kafka of clientsOf(relay.address)) {
    const { connection, ask } = await connectionOf(t, kafka);
    await connection.connect();
    await ask();
    const [farEnd, nearEnd] = [relay.clients.at(-1)!, connection.socket];
    await connection.disconnect();
    await connection.connect();
    farEnd.end();
    await eventually(() => nearEnd.destroyed);
    outcomes.push(connection.isConnected());
  }
  t.deepEqual(outcomes, [false, true]);
});

test('concurrent requests open one socket', async (t) => {
  const relay = await startRelay(t);
  const outcomes = [];
  for (const kafka of clientsOf(relay.address)) {
    const { connection } = await connectionOf(t, kafka);
    const connecting = [connection.connect()];
    const first = connection.socket;
    connecting.push(connection.connect());
    await Promise.all(connecting);
    outcomes.push(connection.socket === first);
  }
  t.deepEqual(outcomes, [false, true]);
});

test('an IPv6 address is split at its last colon', async (t) => {
  const places = [];
  for (const kafka of clientsOf('[::1]:9093')) {
    const { host, port } = (await connectionOf(t, kafka)).connection;
    places.push([host, port]);
  }
  t.deepEqual(places, [
    ['[', 0],
    ['::1', 9093],
  ]);
});

test('a batch of 140,000 records is read, which overflows the stack of kafkajs', async (t) => {
  const topic = await createTopic('many', { config: { 'max.message.bytes': '4000000' } });
  // kafkajs's producer takes quadratic time over one call's messages, so its broker is asked directly.
  const cluster = clusterOf(plainClient());
  t.teardown(() => cluster.disconnect());
  await cluster.connect();
  await cluster.addTargetTopic(topic);
  const leader = await cluster.findBroker({
    nodeId: cluster.findTopicPartitionMetadata(topic)[0].leader,
  });
  const messages = Array(140_000).fill({ value: 'x' });
  await leader.produce({ topicData: [{ topic, partitions: [{ partition: 0, messages }] }] });

  t.is((await readPartition(await openFetcher(t), topic)).rows.length, 140_000);
  const partitions = [{ partition: 0, fetchOffset: '0', maxBytes: 1 }];
  await t.throwsAsync(leader.fetch({ topics: [{ topic, partitions }] }), {
    instanceOf: RangeError,
  });
});
