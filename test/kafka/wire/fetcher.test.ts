import kafkajs from 'kafkajs';
import { explainKafkaError, isPermanent } from '../../../src/kafka/explain.js';
import { MAX_BATCH_BYTES } from '../../../src/kafka/wire/record-batches.js';
import {
  createTopic,
  eventually,
  plainClient,
  produce,
  uniqueName,
  withAdmin,
} from '../../support/kafka.js';
import { needs } from '../../support/needs.js';
import { openFetcher, readPartition, rowsOf, SHARED } from './reading.js';

const test = needs('kafka');
const { DefaultPartitioner } = kafkajs.Partitioners;
const NOW = { maxWaitMs: 0 };
const messagesOf = (...values: string[]) => values.map((value) => ({ key: value, value }));
const positionsOf = (...offsets: number[]) => new Map(offsets.entries());

async function openProducer(t, transactionalId?: string) {
  const producer = plainClient().producer({
    createPartitioner: DefaultPartitioner,
    transactionalId,
  });
  t.teardown(() => producer.disconnect());
  await producer.connect();
  return producer;
}

test('gives keys, values, tombstones, times and headers', async (t) => {
  const topic = await createTopic('fields');
  await produce(topic, [
    { key: 'k', value: 'v', timestamp: '1442016000000', headers: { a: ['1', '2'], é: 'x' } },
    { key: 'gone', value: null, timestamp: '1000', headers: { b: '' } },
    { value: '', timestamp: '1700000000123' },
  ]);
  const [{ records }] = await (await openFetcher(t)).fetch(topic, positionsOf(0), NOW);
  t.deepEqual(rowsOf(records), [
    { offset: 0, key: 'k', value: 'v', timestampMs: 1442016000000 },
    { offset: 1, key: 'gone', value: null, timestampMs: 1000 },
    { offset: 2, key: null, value: '', timestampMs: 1700000000123 },
  ]);
  const header = (index: number, name: string) =>
    ({ ...records }).headerAt(index, name)?.toString();
  t.deepEqual(
    [header(0, 'a'), header(0, 'é'), header(0, 'b'), header(1, 'b'), header(2, 'a')],
    ['2', 'x', undefined, '', undefined],
  );
});

test("gives the broker's time where the topic stamps records", async (t) => {
  const config = { 'message.timestamp.type': 'LogAppendTime' };
  const topic = await createTopic('stamped', { config });
  const producer = await openProducer(t);
  const messages = [
    { value: 'a', timestamp: '5' },
    { value: 'b', timestamp: '9' },
  ];
  const [{ logAppendTime }] = await producer.send({ topic, messages });
  const { rows } = await readPartition(await openFetcher(t), topic);
  t.deepEqual(
    rows.map(({ timestampMs }) => String(timestampMs)),
    [logAppendTime, logAppendTime],
  );
});

test('answers for every partition asked, in order, empty ones too', async (t) => {
  const topic = await createTopic('spread', { partitions: 3 });
  await produce(
    topic,
    messagesOf('a', 'b', 'c').map((message) => ({ ...message, partition: 2 })),
  );
  const fetcher = await openFetcher(t);
  for (let round = 0; round < 3; round++) {
    const fetched = await fetcher.fetch(topic, positionsOf(0, 0, 1), NOW);
    t.deepEqual(
      fetched.map((each) => [
        each.partition,
        each.records.length,
        each.records.nextOffset,
        each.stableOffset,
      ]),
      [
        [0, 0, 0, 0],
        [1, 0, 0, 0],
        [2, 2, 3, 3],
      ],
    );
  }
  t.deepEqual(await fetcher.fetch(topic, new Map(), NOW), []);
});

test('sees partitions that are added', async (t) => {
  const topic = await createTopic('growing');
  const fetcher = await openFetcher(t);
  t.deepEqual(await fetcher.partitions(topic), [0]);
  await withAdmin((admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 3 }] }));
  await eventually(async () => (await fetcher.partitions(topic)).length > 1);
  t.deepEqual([...(await fetcher.offsets(topic)).keys()], [0, 1, 2]);
});

test('reads only committed records, and passes markers and aborted ones', async (t) => {
  const topic = await createTopic('transactional');
  const [one, two] = [
    await openProducer(t, uniqueName('one')),
    await openProducer(t, uniqueName('two')),
  ];
  const begin = async (producer, ...values: string[]) => {
    const transaction = await producer.transaction();
    await transaction.send({ topic, messages: messagesOf(...values) });
    return transaction;
  };
  const fetcher = await openFetcher(t);
  const stableAt = (offset: number) =>
    eventually(async () => (await fetcher.offsets(topic)).get(0)!.stable === offset);

  const kept = await begin(one, 'a', 'b');
  const dropped = await begin(two, 'aborted-1', 'aborted-2');
  await kept.send({ topic, messages: messagesOf('c') });
  await dropped.abort();
  await kept.commit();
  await stableAt(7);
  await (await begin(two, 'd')).commit();
  await (await begin(two, 'aborted-3')).abort();
  await stableAt(11);
  const open = await begin(one, 'open');
  await produce(topic, messagesOf('behind'));

  t.deepEqual((await fetcher.offsets(topic)).get(0), { earliest: 0, stable: 11, end: 13 });
  t.like(await readPartition(fetcher, topic), { values: ['a', 'b', 'c', 'd'], nextOffset: 11 });
  t.deepEqual((await readPartition(fetcher, topic, 0, 3)).values, ['c', 'd']);
  t.like(await readPartition(fetcher, topic, 0, 8), { rows: { length: 0 }, nextOffset: 11 });
  await open.commit();
  await stableAt(14);
  t.deepEqual((await readPartition(fetcher, topic, 0, 11)).values, ['open', 'behind']);
});

test('reads a compacted topic to its end, from any offset', async (t) => {
  const config = {
    'cleanup.policy': 'compact',
    'segment.ms': '1',
    'min.cleanable.dirty.ratio': '0',
  };
  const topic = await createTopic('compacted', { config });
  // The cleaner keeps a producer's last batch, even when it has emptied it.
  const transaction = await (await openProducer(t, uniqueName('emptied'))).transaction();
  await transaction.send({ topic, messages: [{ key: 'a', value: 'old' }] });
  await transaction.commit();
  const fetcher = await openFetcher(t);
  await eventually(async () => (await fetcher.offsets(topic)).get(0)!.stable === 2);
  const pairs = [
    ['b', 'kept'],
    ['c', 'old'],
    ['a', 'new'],
    ['c', 'new'],
  ];
  await produce(
    topic,
    pairs.map(([key, value]) => ({ key, value })),
  );

  const { rows } = await eventually(async () => {
    // Only closed segments are cleaned, and a later record closes one.
    await produce(topic, [{ key: 'filler', value: null }]);
    const read = await readPartition(fetcher, topic);
    return read.values.includes('old') ? null : read;
  });
  t.deepEqual(
    rows.slice(0, 3).map(({ offset, key }) => [offset, key]),
    [
      [2, 'b'],
      [4, 'a'],
      [5, 'c'],
    ],
  );
  t.is((await readPartition(fetcher, topic, 0, 3)).rows[0].offset, 4);
  const oneBatch = { maxWaitMs: 0, maxBytesPerPartition: 1 };
  const [{ records }] = await fetcher.fetch(topic, positionsOf(0), oneBatch);
  t.is(records.length, 0);
  t.true(records.nextOffset > 0);
});

test('says when an offset is out of range, and still reads the other partitions', async (t) => {
  const topic = await createTopic('trimmed', { partitions: 3 });
  await produce(
    topic,
    Array.from({ length: 15 }, (_, i) => ({ value: 'x', partition: i % 3 })),
  );
  const partitions = [{ partition: 0, offset: '3' }];
  await withAdmin(async (admin) => {
    // This loads the metadata that kafkajs needs for the deletion.
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions });
  });
  const fetcher = await openFetcher(t);
  t.like(await fetcher.fetch(topic, positionsOf(1, 0, 99), NOW), [
    { outOfRange: true, stableOffset: 5, records: { length: 0, nextOffset: 1 } },
    { outOfRange: false, stableOffset: 5, records: { length: 5, nextOffset: 5 } },
    { outOfRange: true, highWatermark: 5, records: { length: 0, nextOffset: 99 } },
  ]);
  t.is((await fetcher.offsets(topic)).get(0)!.earliest, 3);
});

test('reads batches larger than the fetch size from every partition', async (t) => {
  const topic = await createTopic('large', { partitions: 3 });
  for (const partition of [0, 1, 2, 0, 1, 2])
    await produce(topic, [{ partition, value: 'x'.repeat(300_000) }]);
  const fetcher = await openFetcher(t);
  const positions = positionsOf(0, 0, 0);
  for (let round = 0; round < 3; round++) {
    const fetched = await fetcher.fetch(topic, positions, { ...NOW, maxBytesPerPartition: 1000 });
    for (const { partition, records } of fetched) positions.set(partition, records.nextOffset);
  }
  t.deepEqual([...positions.values()], [1, 1, 1]);
});

test('skips a batch past the decompression limit, and reads on', async (t) => {
  const topic = await createTopic('bomb');
  const producer = await openProducer(t);
  const messages = Array(65).fill({ value: Buffer.alloc(MAX_BATCH_BYTES / 64) });
  await producer.send({ topic, messages, compression: kafkajs.CompressionTypes.GZIP });
  await producer.send({ topic, messages: messagesOf('after') });
  const { values, unreadable } = await readPartition(await openFetcher(t), topic);
  t.deepEqual(values, ['after']);
  t.is(unreadable.length, 1);
  t.regex(unreadable[0].detail, /offsets 0 to 64 was skipped: it is past the limit of 64 MiB/);
});

test('a missing topic is named, is permanent, and is not created', async (t) => {
  const topic = uniqueName('absent');
  const fetcher = await openFetcher(t);
  const error = await t.throwsAsync(fetcher.partitions(topic));
  t.true(isPermanent(error));
  t.regex(explainKafkaError(error, SHARED).message, RegExp(`does not have the topic "${topic}"`));
  t.false((await withAdmin((admin) => admin.listTopics())).includes(topic));
  t.deepEqual(await fetcher.partitions(await createTopic('present')), [0]);
});

test('a waiting fetch ends when a record arrives, or when it is closed', async (t) => {
  const topic = await createTopic('waiting');
  const fetcher = await openFetcher(t);
  const forEver = { maxWaitMs: 600_000 };
  const first = fetcher.fetch(topic, positionsOf(0), forEver);
  await produce(topic, messagesOf('a'));
  t.is((await first)[0].records.length, 1);
  const second = t.throwsAsync(fetcher.fetch(topic, positionsOf(1), forEver), {
    message: /closed/,
  });
  await fetcher.offsets(topic);
  await fetcher.close();
  await second;
  await t.throwsAsync(fetcher.partitions(topic), { message: /closed/ });
});
