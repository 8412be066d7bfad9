import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { from, lastValueFrom, toArray } from 'rxjs';
// A worker thread cannot load TypeScript, so these come from the build.
import { startThreads } from '../../dist/input/threads/pool.js';
import { createThreadedDecoder } from '../../dist/input/threads/threaded-decoder.js';
import { readEventFile } from '../../dist/input/files/read.js';
import { decodeEvents } from '../../dist/pipeline/runtime/decode-events.js';
import { createDecoder } from '../../src/input/decoder.js';
import { mapAhead } from '../../src/input/threads/map-ahead.js';
import { batchOf, collect, fileOf, unpack, type Message } from './support.js';

const PADDING = 'x'.repeat(700);
const SPEC = {
  source: { time: { field: 't' }, filter: { n: { not: 3 } }, sampleRate: { field: 'n' } },
  fields: { u: 'u', key: '$key', both: ['u', 'v'], own: { path: 'u', weight: 'v', groupBy: 'v' } },
  groupBy: 'n',
};

/** Good, bad, partial and filtered records, and tombstones, in a batch worth sending. */
function messagesOf(batch: number): Message[] {
  return Array.from({ length: 120 }, (_, i) => {
    const event = { t: 1.7e12 + i, u: `${batch}.${i}`, n: i % 5, v: i % 11 || undefined, PADDING };
    const value = i === 50 ? null : i === 70 ? '{oops' : JSON.stringify(event);
    return { value, key: `k${i}`, headers: { h: `h${i}` } };
  });
}
const BATCHES = Array.from({ length: 20 }, (_, batch) => batchOf(messagesOf(batch)));

function contentOf(batches) {
  const { events, rejected } = unpack(...batches);
  return {
    events: JSON.stringify(events),
    rejected: rejected.map(({ offset, detail, value }) => `${offset} ${detail} ${value?.length}`),
    counts: batches.map(({ tombstones, filtered, nextOffset }) => [
      tombstones,
      filtered,
      nextOffset,
    ]),
  };
}

async function bothWays(spec, batches = BATCHES) {
  const [alone, threaded] = [await createDecoder(spec), await createThreadedDecoder(spec)];
  const expected = contentOf(batches.map((batch) => alone.decode(batch)));
  const actual = contentOf(await Promise.all(batches.map((batch) => threaded.decode(batch))));
  return { expected, actual, alone, threaded };
}

test.before(async () => {
  process.env.PML_STREAM_THREADS = '3';
  // The threads never keep a process alive by themselves.
  const alive = setInterval(() => {}, 1000);
  await startThreads();
  clearInterval(alive);
});

test.serial('threads give the events, names and rejections that one thread does', async (t) => {
  const { expected, actual, threaded } = await bothWays(SPEC);
  t.deepEqual(actual, expected);
  t.true(threaded.sharedBatches >= 8);
  const inOrder = await lastValueFrom(from(BATCHES).pipe(decodeEvents(SPEC), toArray()));
  t.deepEqual(contentOf(inOrder), expected);
});

test.serial('threads note where names are once the main one has wanted many', async (t) => {
  const spec = { source: {}, fields: { u: 'u' } };
  const threaded = await createThreadedDecoder(spec);
  threaded.keepNames();
  const batches = await Promise.all(BATCHES.map((batch) => threaded.decode(batch)));
  t.true(threaded.sharedBatches > 0);
  t.true(batches.every(({ columns }) => columns[0].nameRanges));
  t.deepEqual(contentOf(batches), (await bothWays(spec)).expected);
});

test.serial('what a thread cannot do is left to the main one', async (t) => {
  const arrays = BATCHES.map((_, batch) =>
    batchOf([`[{"u":${batch}},{"u":"${PADDING.repeat(99)}"}]`]),
  );
  for (const { expected, actual, threaded } of [
    await bothWays({ source: {}, fields: { h: '$header.h' } }),
    await bothWays({ source: {}, fields: { u: 'u' } }, arrays),
  ]) {
    t.deepEqual(actual, expected);
    t.is(threaded.sharedBatches, 0);
  }
});

test.serial('a warning whose cause a thread meets is told once', async (t) => {
  const line = (ip: string) =>
    `${ip} - - [10/Oct/2000:13:55:36 -0700] "GET /${PADDING} HTTP/1.0" 200 1`;
  const batches = ['192.0.2.1', 'Mar', 'Mar'].map((ip) => batchOf(Array(100).fill(line(ip))));
  const { alone, threaded } = await bothWays(
    { source: { format: 'access-log' }, fields: { ip: 'ip' } },
    batches,
  );
  const warnings = alone.takeWarnings();
  t.is(warnings.length, 1);
  t.deepEqual(threaded.takeWarnings(), warnings);
});

test.serial("a file's rows come in order, under each of its headers", async (t) => {
  const ids = Array.from({ length: 12_000 }, (_, i) => String(i));
  const rows = ids.map((u, i) => (i < 6000 ? `${u},${PADDING}` : `${PADDING},${u}`));
  const file = fileOf(['u,v', ...rows.toSpliced(6000, 0, 'v,u')].join('\n'));
  const batches = await collect(readEventFile(file, { source: {}, fields: { u: 'u' } }));
  t.is(unpack(...batches).names.join(), ids.join());
});

test("results keep their order and a bound, and come before the source's error", async (t) => {
  let read = 0;
  async function* source() {
    for (; read < 9; read++) yield read;
    throw new Error('cut');
  }
  const given: number[] = [];
  const reading = async () => {
    for await (const item of mapAhead(source(), (i) => (i % 4 ? i : sleep(5, i)), 3)) {
      t.true(read < item + 4);
      given.push(item);
    }
  };
  await t.throwsAsync(reading, { message: 'cut' });
  t.deepEqual(given, [0, 1, 2, 3, 4, 5, 6, 7, 8]);
});

test('a result does not wait for a silent source', async (t) => {
  async function* source() {
    yield 1;
    await new Promise(() => {});
  }
  const results = mapAhead(source(), (item) => sleep(1, item), 3);
  t.is((await results.next()).value, 1);
  t.true((await results.return(undefined)).done);
});
