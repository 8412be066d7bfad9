// Several instances beside one unscaled: the same bytes, and then CPU, memory and internal traffic.
// Options: --distinct N, --events N (a window), --rounds N, --only bytes|cost.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import kafkajs from 'kafkajs';
import { createClient } from '../src/kafka/connection.js';
import { Fetcher } from '../src/kafka/fetcher.js';
import {
  createTopic,
  eventually,
  plainClient,
  uniqueName,
  withAdmin,
} from '../test/support/kafka.js';
import { BenchPipeline, withBroker } from './support/cluster.js';
import { formatNumber, ratioOf, report, spreadOf } from './support/compare.js';
import { loadTraffic, type Traffic } from './support/traffic.js';

const PARTITIONS = 6;
const SHARDS = 6;
const SCRAPE_MS = 200;
const EARLY_WINDOWS = 2;
const LATER_WINDOWS = 4;
const UNSCALED = { window: { size: '1m', grace: 0, idle: '10m' } };
const SCALED = { ...UNSCALED, scale: { shards: SHARDS } };

const { values: options } = parseArgs({
  options: {
    distinct: { type: 'string', default: '3e6' },
    events: { type: 'string', default: '6e6' },
    rounds: { type: 'string', default: '3' },
    only: { type: 'string' },
  },
});

/**
 * Loads a topic behind an open transaction, so that no instance reads before all have joined.
 * Resolves with the function that lets them in.
 */
async function loadGated(brokers: string, traffic: Traffic) {
  const topic = await createTopic('bench-spread', { partitions: PARTITIONS, brokers });
  const producer = plainClient(brokers).producer({
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    transactionalId: uniqueName('gate'),
    transactionTimeout: 600_000,
  });
  await producer.connect();
  const gate = await producer.transaction();
  const messages = Array.from({ length: PARTITIONS }, (_, partition) => ({ partition, value: '' }));
  await gate.send({ topic, messages });
  await loadTraffic(brokers, topic, traffic, { keyed: false });
  return { topic, open: () => gate.abort().finally(() => producer.disconnect()) };
}

async function startScaled(brokers: string, topic: string, instances: number) {
  const pipeline = await BenchPipeline.create(brokers, topic, SCALED);
  for (let i = 0; i < instances; i++) await pipeline.startInstance();
  await eventually(async () => {
    const held = await pipeline.metric('partition_held');
    return held.every((partitions) => partitions === PARTITIONS / instances);
  });
  return pipeline;
}

async function startUnscaled(brokers: string, topic: string) {
  const pipeline = await BenchPipeline.create(brokers, topic, UNSCALED);
  await pipeline.startInstance();
  return pipeline;
}

/**
 * Runs a pipeline to its last result. The first windows pay for starting and compiling, and for the
 * scrapes that find `peakBytes`, the most that any one instance held. So their CPU is given apart.
 */
async function finish(pipeline: BenchPipeline, { windows }: Traffic) {
  let peakBytes = 0;
  let isEarly = true;
  const scraping = (async () => {
    for (; isEarly; await sleep(SCRAPE_MS)) {
      peakBytes = Math.max(peakBytes, ...(await pipeline.metric('symbol_memory_bytes')));
    }
  })();
  await pipeline.results(EARLY_WINDOWS).finally(() => (isEarly = false));
  const earlySeconds = pipeline.cpuSeconds();
  const results = await pipeline.results(windows);
  const cpuSeconds = pipeline.cpuSeconds();
  await scraping;
  await pipeline.stop();
  const values = results.map(({ bytes }) => bytes);
  return { values, earlySeconds, laterSeconds: cpuSeconds - earlySeconds, cpuSeconds, peakBytes };
}

/** The keys and values in the topics that a pipeline made for itself, which are then deleted. */
async function takeInternalBytes(brokers: string, pipeline: BenchPipeline): Promise<number> {
  const all = await withAdmin((admin) => admin.listTopics(), brokers);
  const topics = all.filter((topic) => topic.startsWith(pipeline.id));
  const fetcher = new Fetcher(createClient({ brokers: brokers.split(',') }));
  let bytes = 0;
  for (const topic of topics) {
    for (const [partition, { earliest, stable }] of await fetcher.offsets(topic)) {
      assert.equal(earliest, 0, `Some of ${topic} is already deleted.`);
      for (let offset = 0; offset < stable;) {
        const [{ records }] = await fetcher.fetch(topic, new Map([[partition, offset]]), {
          maxWaitMs: 0,
        });
        for (const ranges of [records.keyRanges!, records.valueRanges]) {
          for (let i = 0; i < records.length; i++) bytes += ranges[2 * i + 1] - ranges[2 * i];
        }
        offset = records.nextOffset;
      }
    }
  }
  await fetcher.close();
  await withAdmin((admin) => admin.deleteTopics({ topics }), brokers);
  return bytes;
}

async function checkSameBytes(brokers: string): Promise<void> {
  const traffic = { windows: 5, eventsPerWindow: 1e6, distinct: 200_000 };
  const { topic, open } = await loadGated(brokers, traffic);
  const pipelines = [await startUnscaled(brokers, topic)];
  for (const instances of [1, 2, 3]) pipelines.push(await startScaled(brokers, topic, instances));
  await open();
  const [unscaled, ...scaled] = await Promise.all(pipelines.map((each) => finish(each, traffic)));
  for (const { values } of scaled) assert.deepEqual(values, unscaled.values);
  console.log(
    '5,000,000 events: 1, 2 and 3 instances give the same bytes as the unscaled pipeline',
  );
  await withAdmin((admin) => admin.deleteTopics({ topics: [topic] }), brokers);
}

async function measureCost(brokers: string): Promise<void> {
  const traffic = {
    windows: EARLY_WINDOWS + LATER_WINDOWS,
    eventsPerWindow: Number(options.events),
    distinct: Number(options.distinct),
  };
  const events = traffic.windows * traffic.eventsPerWindow;
  const rounds = [];
  for (let round = 0; round < Number(options.rounds); round++) {
    const { topic, open } = await loadGated(brokers, traffic);
    const pipeline = await startScaled(brokers, topic, 3);
    await open();
    const three = await finish(pipeline, traffic);
    const one = await finish(await startUnscaled(brokers, topic), traffic);
    assert.deepEqual(three.values, one.values);
    rounds.push({ one, three, internalBytes: await takeInternalBytes(brokers, pipeline) });
    await withAdmin((admin) => admin.deleteTopics({ topics: [topic] }), brokers);
  }

  console.log(`${formatNumber(events)} events, ${formatNumber(traffic.distinct)} symbols a window`);
  for (const [figure, label, atMost, unit] of [
    ['earlySeconds', `CPU seconds of the first ${EARLY_WINDOWS} windows, with start-up`, 1.5, 1],
    ['laterSeconds', `CPU seconds of the next ${LATER_WINDOWS}`, 1.5, 1],
    ['cpuSeconds', 'total CPU seconds', 1.5, 1],
    ['peakBytes', 'most MiB for symbols in one instance', 0.5, 2 ** 20],
  ] as const) {
    const one = rounds.map((round) => round.one[figure] / unit);
    const three = rounds.map((round) => round.three[figure] / unit);
    report(`  ${label}, unscaled`, spreadOf(one));
    report(`  ${label}, three instances`, spreadOf(three));
    report('  ratio', ratioOf(three, one), { atMost });
  }
  report(
    '  internal bytes for each event',
    spreadOf(rounds.map((round) => round.internalBytes / events)),
  );
}

await withBroker(async (brokers) => {
  if (options.only !== 'cost') await checkSameBytes(brokers);
  if (options.only !== 'bytes') await measureCost(brokers);
});
