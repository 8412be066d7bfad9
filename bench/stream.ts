// Events for each CPU-second, from a real broker to results, beside three peers.
// Options: --events N, --rounds N, --distinct N (repeatable), --peers NAME,NAME.
import assert from 'node:assert/strict';
import { delimiter, join } from 'node:path';
import { parseArgs } from 'node:util';
import { classPathOf } from '../scripts/kafka/maven.js';
import { run } from '../test/support/cli.js';
import { createTopic, withAdmin } from '../test/support/kafka.js';
import { BenchPipeline, SCRATCH, withBroker } from './support/cluster.js';
import { alternate, formatNumber, ratioOf, report, spreadOf } from './support/compare.js';
import { entropiesOf, loadTraffic, type Traffic } from './support/traffic.js';

const PARTITIONS = 4;
const WARM_UP: Traffic = { windows: 4, eventsPerWindow: 250_000, distinct: 50_000 };
const STREAMS_FOLDER = 'bench/peers/kafka-streams';

const { values: options } = parseArgs({
  options: {
    events: { type: 'string', default: '5e6' },
    rounds: { type: 'string', default: '3' },
    distinct: { type: 'string', multiple: true, default: ['1e4', '1e6'] },
    peers: { type: 'string', default: 'kafkajs,streams-rocksdb,streams-memory,quix' },
  },
});

interface Input {
  brokers: string;
  topic: string;
  warmUpTopic: string;
  events: number;
  traffic: Traffic;
}

/** What a contender spent, and what it found, which is checked. */
interface Outcome {
  cpuSeconds: number;
  entropies?: number[];
  distinct?: number;
}

interface Peer {
  label: string;
  target(distinct: number): number;
  run(input: Input): Promise<Outcome>;
  /** It takes minutes, so its one run stands beside each of ours. */
  runsOnce?: boolean;
}

async function outputOf(command: string, args: (string | number)[]): Promise<string> {
  const { code, stdout, stderr } = await run(command, args.map(String));
  if (code !== 0) throw new Error(`${command} failed:\n${stderr}`);
  return stdout;
}

async function runOurs({ brokers, topic, traffic }: Input): Promise<Outcome> {
  const pipeline = await BenchPipeline.create(brokers, topic, { window: { size: '1m', grace: 0 } });
  await pipeline.startInstance();
  const results = await pipeline.results(traffic.windows);
  const cpuSeconds = pipeline.cpuSeconds();
  await pipeline.stop();
  return { cpuSeconds, entropies: results.map(({ record }) => record.entropy.observed!) };
}

let streamsClassPath: string | undefined;

async function runStreams(input: Input, store: string): Promise<Outcome> {
  if (streamsClassPath === undefined) {
    const jars = await classPathOf(join(STREAMS_FOLDER, 'pom.xml'));
    const source = join(STREAMS_FOLDER, 'EntropyStreams.java');
    await outputOf('javac', ['-proc:none', '-cp', jars, '-d', SCRATCH, source]);
    streamsClassPath = jars + delimiter + SCRATCH;
  }
  const output = await outputOf('java', [
    ...['-Xms6g', '-Xmx6g', '-XX:+UseParallelGC', '-XX:+AlwaysPreTouch'],
    ...['-Dorg.slf4j.simpleLogger.defaultLogLevel=error', '-cp', streamsClassPath],
    ...['EntropyStreams', input.brokers, join(SCRATCH, 'streams'), store],
    ...[input.warmUpTopic, WARM_UP.windows * WARM_UP.eventsPerWindow, input.topic, input.events],
  ]);
  return JSON.parse(output);
}

const PEERS: Record<string, Peer> = {
  kafkajs: {
    label: 'bare kafkajs',
    target: (distinct) => (distinct >= 1e6 ? 1.5 : 1),
    run: async ({ brokers, topic, events }) =>
      JSON.parse(
        await outputOf(process.execPath, ['bench/peers/bare-kafkajs.js', brokers, topic, events]),
      ),
  },
  'streams-rocksdb': {
    label: 'Kafka Streams, RocksDB',
    target: () => 2,
    run: (input) => runStreams(input, 'RocksDB'),
  },
  'streams-memory': {
    label: 'Kafka Streams, in memory',
    target: () => 1,
    run: (input) => runStreams(input, 'InMemory'),
  },
  quix: {
    label: 'Quix Streams',
    target: () => 5,
    runsOnce: true,
    run: async ({ brokers, topic, events }) => {
      const args = ['bench/peers/quix_entropy.py', brokers, join(SCRATCH, 'quix'), topic, events];
      return JSON.parse(await outputOf(process.env.PYTHON ?? 'python3', args));
    },
  },
};

async function load(brokers: string, traffic: Traffic): Promise<string> {
  const topic = await createTopic('bench-events', { partitions: PARTITIONS, brokers });
  await loadTraffic(brokers, topic, traffic, { keyed: true });
  return topic;
}

async function measure(input: Input, peers: Peer[]): Promise<void> {
  const { events, traffic } = input;
  const expected = entropiesOf(traffic);
  const trialOf = ({ run, runsOnce }: Pick<Peer, 'run' | 'runsOnce'>) => {
    let outcome: Outcome | undefined;
    return async () => {
      if (!outcome || !runsOnce) outcome = await run(input);
      const { cpuSeconds, entropies, distinct } = outcome;
      if (entropies) expected.forEach((bits, i) => assert.ok(Math.abs(bits - entropies[i]) < 1e-6));
      // The bare loop may stop on a few of the closing events instead of the last counted ones.
      else assert.ok(Math.abs(distinct! - traffic.distinct) <= traffic.distinct / 100);
      return events / cpuSeconds;
    };
  };
  const contenders = [{ label: 'pml-stream', run: runOurs }, ...peers];
  const trials = Object.fromEntries(contenders.map((each) => [each.label, trialOf(each)]));
  const rates = await alternate(trials, { rounds: Number(options.rounds), warmUps: 0 });

  console.log(`${formatNumber(events)} events, ${formatNumber(traffic.distinct)} symbols a window`);
  for (const { label } of contenders)
    report(`  ${label}, events a CPU-second`, spreadOf(rates[label]));
  for (const { label, target } of peers) {
    const ratio = ratioOf(rates['pml-stream'], rates[label]);
    report(`  ratio to ${label}`, ratio, { atLeast: target(traffic.distinct) });
  }
}

const peers = options.peers
  .split(',')
  .filter(Boolean)
  .map((name) => PEERS[name] ?? assert.fail(`Choose peers from ${Object.keys(PEERS).join(', ')}.`));
if (peers.includes(PEERS.quix)) {
  await outputOf(process.env.PYTHON ?? 'python3', ['-c', 'import quixstreams']).catch(() =>
    assert.fail('Run pip install -r bench/peers/requirements.txt, or leave quix out of --peers.'),
  );
}

await withBroker(async (brokers) => {
  const warmUpTopic = await load(brokers, WARM_UP);
  const events = Number(options.events);
  for (const distinct of options.distinct.map(Number)) {
    const traffic = { windows: 2, eventsPerWindow: events / 2, distinct };
    const topic = await load(brokers, traffic);
    await measure({ brokers, topic, warmUpTopic, events, traffic }, peers);
    await withAdmin((admin) => admin.deleteTopics({ topics: [topic] }), brokers);
  }
});
