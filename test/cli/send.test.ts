import { gzipSync } from 'node:zlib';
import { run, runCli, startCli } from '../support/cli.js';
import { BROKERS, createTopic, eventually, uniqueName, withAdmin } from '../support/kafka.js';
import { needs } from '../support/needs.js';

const test = needs('kafka', 'kcat');

/** What an independent client reads from one partition. */
async function valuesIn(topic: string, partition = 0): Promise<string[]> {
  const { stdout } = await run('kcat', [
    '-C',
    '-e',
    '-q',
    '-b',
    BROKERS,
    '-t',
    topic,
    '-p',
    `${partition}`,
  ]);
  return stdout.split('\n').slice(0, -1);
}

test('creates the topic, and deals events to its partitions in order', async (t) => {
  const topic = uniqueName('dealt');
  const lines = Array.from({ length: 20_000 }, (_, i) => `{"n":${i},"id":9007199254740993}`);
  const input = gzipSync(lines.join('\r\n'));
  const { code, stdout } = await runCli(['send', '-', '--topic', topic, '--partitions', '3'], {
    input,
  });
  t.deepEqual(
    [code, stdout],
    [0, `Sent 20,000 events to the new topic ${topic} (3 partitions).\n`],
  );
  for (const partition of [0, 1, 2]) {
    t.deepEqual(
      await valuesIn(topic, partition),
      lines.filter((_, i) => i % 3 === partition),
    );
  }
});

test('sends rows as JSON, and says when --partitions had no effect', async (t) => {
  const topic = await createTopic('rows');
  const args = ['send', '-', '--topic', topic, '--partitions', '2', '--format', 'csv', '--json'];
  const { stdout, stderr } = await runCli(args, { input: 'user,page\nann,"a,b"\n' });
  t.deepEqual(JSON.parse(stdout), {
    topic,
    partitions: 1,
    createdTopic: false,
    sent: 1,
    skipped: 0,
  });
  t.regex(stderr, /already exists with 1 partition/);
  t.deepEqual(
    (await valuesIn(topic)).map((value) => JSON.parse(value)),
    [{ user: 'ann', page: 'a,b' }],
  );
});

test("keeps batches within the broker's limit, and says how far it got when a record is over it", async (t) => {
  const topic = await createTopic('sizes');
  const sizes = [400_000, 400_000, 900_000, 10, 400_000, 2_000_000, 10];
  const input = sizes.map((size) => 'x'.repeat(size)).join('\n');
  const { code, stderr } = await runCli(['send', '-', '--topic', topic, '--format', 'text'], {
    input,
  });
  t.is(code, 1);
  t.regex(stderr, /^error: A record is too large for the topic .* Already sent: 5 events\.\n$/);
  t.deepEqual(
    (await valuesIn(topic)).map(({ length }) => length),
    sizes.slice(0, 5),
  );
});

test('sends each line of a live pipe without waiting for its end', async (t) => {
  const topic = await createTopic('live');
  const send = startCli(['send', '-', '--topic', topic]);
  for (const count of [1, 2]) {
    send.child.stdin.write(`{"n":${count}}\n`);
    await eventually(async () => (await valuesIn(topic)).length === count);
  }
  send.child.stdin.end();
  t.like(await send.exited, { code: 0, stdout: `Sent 2 events to ${topic} (1 partition).\n` });
});

test('a bad call or a missing file makes no topic', async (t) => {
  const topic = uniqueName('never');
  const cases: [string[], number, RegExp][] = [
    [['absent.jsonl', '--topic', topic], 1, /no such file/],
    [['-', '--topic', topic, '--partitions', '0'], 2, /whole number from 1/],
    [['-', '--topic', topic, '--format', 'xml'], 2, /--format/],
    [['-', '--topic', topic, '--brokers', 'a:b'], 2, /--brokers: "a:b" is not a broker address/],
    [['-', '--topic', 'two words'], 2, /Name a topic/],
  ];
  for (const [args, expected, message] of cases) {
    const { code, stderr } = await runCli(['send', ...args]);
    t.is(code, expected);
    t.regex(stderr, message);
  }
  t.false((await withAdmin((admin) => admin.listTopics())).includes(topic));
});
