import test from 'ava';
import fc from 'fast-check';
import { UsageError } from '../../src/common/errors.js';
import { createDecoder } from '../../src/input/decoder.js';
import { bytesToText, textToBytes } from '../../src/common/text.js';
import type { EventBatch } from '../../src/stream/windows/events.js';
import { batchOf, decode, KAFKA_TIME_MS, raw, specOf, unpack } from './support.js';

const json = (...values: unknown[]) => values.map((value) => JSON.stringify(value));

test('paths reach into objects and arrays, and find keys that hold dots', async (t) => {
  const document = { a: { b: ['x', { c: 'y' }], 'd.e': 'z' }, 'id.orig_h': 'h', 'Cost [USD]': 5 };
  const paths = ['a.b[0]', 'a.b.1.c', 'a["d.e"]', 'id.orig_h', 'Cost [USD]', 'constructor'];
  const fields = Object.fromEntries(paths.map((path) => [path, path]));
  const { events } = await decode(json(document), { fields });
  t.deepEqual(events[0].names, ['x', 'y', 'z', 'h', '5', null]);
});

test('the parts of a composite never run together', async (t) => {
  const pairs = [
    ['a,b', 'c'],
    ['a', 'b,c'],
    ['ab', ''],
    ['', 'ab'],
    ['a', 'b'],
    ['a, b', 'c'],
  ];
  const { hashes, names } = await decode(json(...pairs), { fields: { u: { path: ['0', '1'] } } });
  t.is(new Set(hashes).size, 6);
  t.deepEqual(names, ['"a,b", c', 'a, "b,c"', 'ab, ""', '"", ab', 'a, b', '"a, b", c']);
});

test('a symbol may come from the key, a header and the value together', async (t) => {
  const message = { value: '{"u":"V"}', key: 'K', headers: { agent: 'H' } };
  const { events, reasons } = await decode([message, { value: '{"u":"V"}', key: 'K' }], {
    fields: { key: { key: true }, all: [{ header: 'agent', lowercase: true }, '$key', 'u'] },
  });
  t.deepEqual(
    events.map(({ names }) => names),
    [
      ['K', 'h, K, V'],
      ['K', null],
    ],
  );
  t.deepEqual(reasons, [[1, 'missing-field']]);
});

test('a value that no path looks into may be in any format', async (t) => {
  const { names } = await decode([{ value: raw('\xff\x00'), key: 'K' }], { fields: { u: '$key' } });
  t.deepEqual(names, ['K']);
});

test('lower-casing knows Unicode, and keeps bytes that are not UTF-8 apart', async (t) => {
  const values = [
    ...json({ u: 'ÉCOLE@Z[' }, { u: 'école@z[' }, { u: 'A@Z[' }),
    raw('{"u":"A\xc9"}'),
    raw('{"u":"A\xc8"}'),
  ];
  const { names, hashes } = await decode(values, { fields: { u: { path: 'u', lowercase: true } } });
  t.deepEqual(names.slice(0, 3), ['école@z[', 'école@z[', 'a@z[']);
  t.is(new Set(hashes).size, 4);
});

test('addresses are cut to their networks', async (t) => {
  const cases = [
    ['203.0.113.77', '203.0.112.0/20'],
    ['203.0.113.77:443', '203.0.112.0/20'],
    ['::ffff:203.0.113.77', '203.0.112.0/20'],
    ['::FFFF:cb00:714d', '203.0.112.0/20'],
    ['2001:DB8:0:abcd::1', '2001:db8:0:ab00::/56'],
    ['[2001:0db8:0000:abff:0:0:0:2]:443', '2001:db8:0:ab00::/56'],
    ['fe80::1%eth0', 'fe80::/56'],
    ['::1', '::/56'],
  ];
  const values = [...cases.map(([u]) => ({ u })), { u: '256.0.0.1' }, { u: 'example.org' }];
  const fields = { u: { path: 'u', ipPrefix: { v4: 20, v6: 56 } } };
  const { names, rejected } = await decode(json(...values), { fields });
  t.deepEqual(
    names,
    cases.map(([, network]) => network),
  );
  t.is(rejected.length, 2);
  t.is(rejected[1].detail, '"u" holds "example.org", which is not an IP address.');
  const short = (ipPrefix: number) =>
    decode(json({ u: '255.1.2.3' }, { u: '1:2:3:4::' }), {
      fields: { u: { path: 'u', ipPrefix } },
    });
  t.deepEqual((await short(0)).names, ['0.0.0.0/0', '1:2:3::/48']);
  t.is((await short(32)).names[0], '255.1.2.3/32');
});

test('a default stands in for a missing value', async (t) => {
  const selector = { path: 'u', default: 'none' };
  const { events, unmatched } = await decode(json({}, { u: null }), {
    fields: { u: selector },
    groupBy: selector,
  });
  t.deepEqual(
    events.map(({ names, group }) => [names[0], group]),
    [
      ['none', 'none'],
      ['none', 'none'],
    ],
  );
  t.is(unmatched, null);
});

const requests = json(
  { u: 0, status: 404, bot: true, url: '/a' },
  { u: 1, status: '404', bot: 'FALSE', url: '/api/b' },
  { u: 2, status: 500, bot: false },
  { u: 3, status: 'n/a', url: null },
);
for (const [filter, kept] of [
  [{ status: 404 }, '01'],
  [{ status: [500, 'n/a'] }, '23'],
  [{ bot: false }, '12'],
  [{ bot: { not: true } }, '123'],
  [{ url: { matches: '^/api/' } }, '1'],
  [{ status: { above: 404 } }, '2'],
  [{ status: { above: 399, below: 500 }, bot: true }, '0'],
  [{ url: { exists: false } }, '23'],
] as const) {
  test(`the filter ${JSON.stringify(filter)} keeps events ${kept}`, async (t) => {
    const { names, batch } = await decode(requests, { source: { filter: filter as never } });
    t.is(names.join(''), kept);
    t.is(batch.filtered, 4 - kept.length);
  });
}

test('an event that is filtered out is not rejected for what it lacks', async (t) => {
  const source = { filter: { type: 'click' }, time: { field: 't' } };
  const { rejected, batch } = await decode(json({ type: 'ping' }), { source });
  t.deepEqual([rejected, batch.filtered], [[], 1]);
});

test('each bad record costs only itself', async (t) => {
  const good = { u: 'a', v: 'b', t: 5, g: 'x', n: 10 };
  const { events, reasons, batch } = await decode(
    [
      null,
      '{"u":',
      '',
      ...json(
        { ...good, t: 'soon' },
        { ...good, t: null },
        { ...good, n: 0.5 },
        { ...good, g: null },
      ),
      ...json(
        { ...good, u: null, v: null, g: 'lost' },
        { ...good, u: null },
        { ...good, n: '4', g: '__proto__' },
      ),
      `"${'x'.repeat(2 ** 24)}"`,
    ],
    {
      source: { time: { field: 't' }, sampleRate: { field: 'n' } },
      fields: { u: 'u', v: 'v' },
      groupBy: 'g',
    },
  );
  t.like(events, [
    { offset: 8, timeMs: 5000, oneIn: 10, names: [null, 'b'] },
    { offset: 9, timeMs: 5000, oneIn: 4, names: ['a', 'b'] },
  ]);
  t.like(batch, { length: 2, tombstones: 1, partition: 3, nextOffset: 11 });
  t.deepEqual(batch.groups, ['x', '__proto__']);
  t.deepEqual(Object.fromEntries(reasons), {
    1: 'undecodable',
    2: 'undecodable',
    3: 'bad-time',
    4: 'bad-time',
    5: 'bad-rate',
    6: 'missing-field',
    7: 'missing-field',
    8: 'missing-field',
    10: 'limit',
  });
  t.is(reasons.length, 9);
});

test('a rejected event holds copies, and a detail that is short and safe to print', async (t) => {
  const value = `\x1b[2J${'x'.repeat(9000)}`;
  const records = batchOf([{ key: 'k', value }]);
  const { rejected } = await (await createDecoder(specOf({}))).decode(records);
  records.bytes.fill(0);
  t.deepEqual([`${rejected[0].key}`, `${rejected[0].value}`], ['k', value]);
  t.is(rejected[0].detail, 'Not JSON: unexpected "\\u001b[2Jxxxxxxxxxxxxxxxx" at byte 1.');
});

test('decoding is synchronous, and a batch outlives those after it', async (t) => {
  const decoder = await createDecoder(specOf({}));
  const first = decoder.decode(batchOf(['{"u":"a\\n"}'])) as EventBatch;
  const before = unpack(first);
  decoder.decode(batchOf(['{"u":"b\\t"}']));
  t.deepEqual(unpack(first), before);
  t.deepEqual(before.names, ['a\n']);
});

test('the seed changes hashes and not names', async (t) => {
  const [plain, seeded] = await Promise.all(
    [undefined, 7].map((hashSeed) => decode(['{"u":1}'], { hashSeed })),
  );
  t.notDeepEqual(plain.hashes, seeded.hashes);
  t.deepEqual(plain.names, seeded.names);
});

test('with no time field the Kafka timestamp is the time', async (t) => {
  const { events, reasons } = await decode(['{"u":1}', { value: '{"u":1}', timestampMs: -1 }]);
  t.is(events[0].timeMs, KAFKA_TIME_MS);
  t.deepEqual(reasons, [[1, 'bad-time']]);
});

test('a time too far ahead of its Kafka timestamp is rejected', async (t) => {
  const at = (aheadMs: number, timestampMs = KAFKA_TIME_MS) => ({
    value: JSON.stringify({ u: 1, t: KAFKA_TIME_MS + aheadMs }),
    timestampMs,
  });
  const messages = [at(86_400_000), at(86_400_001), at(-1e11), at(1e11, -1), at(1e11, 0)];
  t.deepEqual((await decode(messages, { source: { time: { field: 't' } } })).reasons, [
    [1, 'bad-time'],
  ]);
  const strict = await decode(messages, { source: { time: { field: 't', maxAhead: 0 } } });
  t.deepEqual(
    strict.reasons.map(([offset]) => offset),
    [0, 1],
  );
});

test('a path that matches nothing is reported with the fields seen, until it matches', async (t) => {
  const decoder = await createDecoder(specOf({ fields: { u: 'userId', p: 'page' } }));
  t.is(decoder.unmatched(), null);
  await decoder.decode(batchOf(json({ page: 1, actor: { user_id: 1 }, tags: ['x'], none: null })));
  t.is(
    decoder.unmatched(),
    'Nothing matches the field "userId". The fields seen are page, actor.user_id, tags[0], none (null). Did you mean "actor.user_id"?',
  );
  await decoder.decode(batchOf(json({ userId: 1 })));
  t.is(decoder.unmatched(), null);
});

test('a misspelled filter, and a topic in another format, are reported too', async (t) => {
  t.regex((await decode(['{"u":1}'], { source: { filter: { typ: 'a' } } })).unmatched!, /"typ"/);
  t.regex((await decode([raw('\0\0\0\0\x01\x02a')])).unmatched!, /Set source.format to avro/);
});

test('a topic cannot be CSV, and no setting of another format is ignored', async (t) => {
  await t.throwsAsync(decode([], { source: { format: 'json', pattern: 'a' } }), {
    message: /source.pattern is for the format text/,
  });
  await t.throwsAsync(decode([], { source: { format: 'csv' } }), { instanceOf: UsageError });
});

test('a pattern gives fields by name and by number, with their bytes intact', async (t) => {
  const source = { pattern: 'user=(?P<user>\\S+)(?: as (\\w+))?' };
  const lines = ['login user=zoë as root', 'noise', raw('user=\xff'), raw('user=\xfe')];
  const { events, reasons, hashes } = await decode(lines, {
    source,
    fields: { u: 'user', role: '2', all: 'line' },
  });
  t.deepEqual(events[0].names, ['zoë', 'root', lines[0]]);
  t.deepEqual(reasons, [
    [1, 'undecodable'],
    [2, 'missing-field'],
    [3, 'missing-field'],
  ]);
  t.is(new Set(hashes).size, 3);
  t.regex((await decode(lines, { source })).unmatched!, /fields seen are line, user\./);
});

const LOG_FIELDS = ['ip', 'method', 'url', 'path', 'status', 'agent', 'user', 'host'];
const STAMP = '[10/Oct/2000:13:55:36 -0700]';
const LOG_LINES = {
  [`192.0.2.1 - frank ${STAMP} "GET /a.gif HTTP/1.0" 200 2326`]:
    '192.0.2.1|GET|/a.gif|/a.gif|200||frank|',
  [`2001:db8::1 - - ${STAMP} "POST /p?q=\\"x\\" HTTP/2.0" 404 - "-" "Bot \\"1\\" (é)" 0.004`]:
    '2001:db8::1|POST|/p?q=\\"x\\"|/p|404|Bot \\"1\\" (é)|-|',
  [`example.org:443 192.0.2.1 - John Doe ${STAMP} "GET /a b" 200 1 "" "-"`]:
    '192.0.2.1|GET|/a b|/a b|200|-|John Doe|example.org:443',
  [`192.0.2.1, 198.51.100.7 - - ${STAMP} "GET /"x HTTP/1.1" 400 0`]:
    '192.0.2.1|GET|/"x|/"x|400||-|',
  [`192.0.2.1 - - ${STAMP} "\\x16\\x03\\x01" 400 157 "-" "-"`]: '192.0.2.1||||400|-|-|',
};
const logSpec = {
  source: { format: 'access-log' as const, time: { field: 'time' } },
  fields: Object.fromEntries(LOG_FIELDS.map((name) => [name, name])),
};

test('access logs are read in their common variations', async (t) => {
  const { events, rejected } = await decode(
    [...Object.keys(LOG_LINES), 'AH00558: apache2'],
    logSpec,
  );
  t.deepEqual(
    events.map(({ names }) => names.join('|')),
    Object.values(LOG_LINES),
  );
  t.true(events.every(({ timeMs }) => timeMs === Date.parse('2000-10-10T20:55:36Z')));
  t.like(rejected.at(-1), { offset: 5, reason: 'undecodable' });
});

test('any bytes survive the trip through text', (t) => {
  const byte = fc.constantFrom(
    0x41,
    0x80,
    0x90,
    0xa0,
    0xb2,
    0xbd,
    0xbf,
    0xc0,
    0xc3,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xff,
  );
  const survives = (bytes: number[]) =>
    textToBytes(bytesToText(Buffer.from(bytes))).equals(Buffer.from(bytes));
  t.notThrows(() => fc.assert(fc.property(fc.array(byte), survives), { seed: 3, numRuns: 5000 }));
});

test('fuzzing: every mangled record is an event or a rejection, and never an error', async (t) => {
  const event =
    '{"u":"::ffff:1.2.3.4","v":[1.0,{"k":"É"}],"t":"2020-02-29T23:59:60.5+01:00","n":2}';
  const fields = { u: { path: 'u', ipPrefix: 8 }, v: { path: ['v', 't'], lowercase: true } };
  const targets = [
    [event, { source: { time: { field: 't' }, sampleRate: { field: 'n' } }, fields, groupBy: 'v' }],
    ...Object.keys(LOG_LINES).map((line) => [line, logSpec] as const),
  ] as const;
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  for (const [text, spec] of targets) {
    const mutants = fc.sample(edits, { seed: 4, numRuns: 3000 }).map((changes) => {
      const bytes = Buffer.from(text);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      return bytes;
    });
    const { events, rejected } = await decode(mutants, spec);
    t.is(new Set([...events, ...rejected].map(({ offset }) => offset)).size, mutants.length);
    t.true(events.length > 100 && events.every(({ timeMs }) => Number.isSafeInteger(timeMs)));
  }
});

test('names stay the same once so many are asked for that batches note where they are', async (t) => {
  const names = Array.from({ length: 400 }, (_, at) => ['a', 'é', '"', ''][at % 4] + at);
  const records = batchOf(names.map((u) => JSON.stringify({ u })));
  const decoder = await createDecoder(specOf({}));
  for (const isNoted of [false, true]) {
    const batch = await decoder.decode(records);
    t.is(batch.columns[0].nameRanges !== null, isNoted);
    t.deepEqual(unpack(batch).names, names);
  }
});
