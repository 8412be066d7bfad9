import test from 'ava';
import fc from 'fast-check';
import { ByteWriter } from '../../src/common/byte-writer.js';
import { canonicalNumber, isCanonicalNumber } from '../../src/input/formats/json/canonical.js';
import { DocumentReader } from '../../src/input/formats/json/documents.js';
import { JsonScanner } from '../../src/input/formats/json/scanner.js';
import { BadRecord } from '../../src/common/limits.js';
import { PathNode } from '../../src/input/events/path-tree.js';
import { ABSENT, Slot, STRUCTURE } from '../../src/input/events/slots.js';
import { decode, raw } from './support.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 400);
const PATHS = [['a'], ['b'], ['c', 'a'], ['c', '0'], ['b', 'é'], ['longer key', 'b', '1']];

/** JSON text with odd spacing, repeated keys, escapes and every spelling of numbers. */
const space = fc.constantFrom('', '', '', '', ' ', '\n\t', '\r');
const key = fc.oneof(
  {
    arbitrary: fc.constantFrom('"a"', '"b"', '"c"', '"é"', '"longer key"', '"0"', '""'),
    weight: 3,
  },
  fc.constantFrom('"\\u0061"', '"\\u00e9"', '"\\u4e2d"', '"longer\\u0020key"', '"a\\n"'),
);
const scalar = fc.oneof(
  fc.string({ unit: 'grapheme', maxLength: 12 }).map((text) => JSON.stringify(text)),
  fc.string({ unit: 'binary-ascii' }).map((text) => JSON.stringify(text)),
  fc.constantFrom('null', 'true', 'false', '"\\ud83d\\ude00\\/\\u00E9"', '-0', '1.50', '0.0'),
  fc.stringMatching(/^-?(0|[1-9]\d{0,5})(\.\d{1,4})?([eE][+-]?\d)?$/),
);
const padded = (part: fc.Arbitrary<string>) =>
  fc.tuple(space, part, space).map((parts) => parts.join(''));
const { object } = fc.letrec<{ value: string; array: string; object: string }>((tie) => ({
  value: padded(fc.oneof({ maxDepth: 3 }, scalar, scalar, tie('array'), tie('object'))),
  array: fc.array(tie('value'), { maxLength: 3 }).map((items) => `[${items.join()}]`),
  object: fc
    .array(fc.tuple(padded(key), tie('value')), { maxLength: 4 })
    .map((members) => `{${members.map((member) => member.join(':')).join()}}`),
}));
const edit = fc.tuple(
  fc.nat(),
  fc.nat(2),
  fc.oneof(fc.constantFrom(...'"\\{}[],:0-.eEun \n\0\x1f\x7f', ''), scalar, key),
);

function edited(text: string, [place, removed, inserted]: [number, number, string]) {
  const characters = [...text];
  characters.splice(place % (characters.length + 1), removed, inserted);
  return characters.join('');
}

function expectedOf(text: string) {
  let document;
  try {
    document = JSON.parse(text, (_, value) => (value === 0 ? 0 : value));
  } catch {
    return 'invalid';
  }
  const step = (value, key) => (typeof value === 'object' ? value?.[key] : undefined);
  return PATHS.map((path) => path.reduce(step, document) ?? null);
}

function readerOf(Class: typeof JsonScanner | typeof DocumentReader) {
  const root = new PathNode();
  const slots = PATHS.map((path) => new Slot(path.join()));
  PATHS.forEach((path, i) => root.add(path, slots[i]));
  const reader = new Class(root, new ByteWriter(4));
  const tally = { fast: 0 };
  const read = (text: string, after: string, expected) => {
    // What lies around a record must not be read as a part of it.
    const bytes = Buffer.from(`{"${text}${after}`);
    try {
      const end = bytes.length - after.length;
      if (reader instanceof JsonScanner) reader.scan(bytes, 2, end);
      else if (bytes[2] !== 0 && reader.quick!.readText(bytes, 2, end)) tally.fast++;
      else reader.read(bytes, 2, end);
    } catch (error) {
      if (error instanceof BadRecord) return 'invalid';
      throw error;
    }
    return slots.map((slot, i) => {
      if (slot.kind === ABSENT) return null;
      const isText = slot.kind !== STRUCTURE && typeof expected[i] === 'string';
      return isText ? slot.text() : JSON.parse(slot.text());
    });
  };
  return { read, tally };
}

test('the scanner and the fast path agree with JSON.parse, on invalid input too', (t) => {
  const counts = { valid: 0, invalid: 0, fast: 0 };
  const around = fc.constantFrom('', '"}', '}', '1', 'e}]');
  const property = fc.property(
    fc.array(object, { minLength: 1, maxLength: 3 }),
    fc.array(edit, { minLength: 25, maxLength: 25 }),
    around,
    (documents, edits, after) => {
      const scanner = readerOf(JsonScanner);
      const matcher = readerOf(DocumentReader);
      const mutants = edits.map((change, i) => edited(documents[i % documents.length], change));
      const cut = [...documents[0]].slice(0, -1).join('');
      for (const text of [...documents, ...mutants, cut, ...documents]) {
        const expected = expectedOf(text);
        // Lone surrogates have no UTF-8 to compare with, and have a test of their own.
        if (/\\ud[89a-f]/.test(JSON.stringify(expected))) continue;
        counts[expected === 'invalid' ? 'invalid' : 'valid']++;
        for (const { read } of [scanner, matcher]) {
          const attempt = read(text, after, expected);
          if (!isSame(attempt, expected)) throw new Error(`${text}: ${JSON.stringify(attempt)}`);
        }
      }
      counts.fast += matcher.tally.fast;
    },
  );
  fc.assert(property, { seed: 1, numRuns: RUNS });
  t.true(counts.invalid > 10 * RUNS && counts.fast > 2 * RUNS, JSON.stringify(counts));
});

function isSame(a, b): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return a === b;
  const keys = Object.keys(a);
  return (
    Array.isArray(a) === Array.isArray(b) &&
    keys.length === Object.keys(b).length &&
    keys.every((key) => isSame(a[key], b[key]))
  );
}

test('every byte in every place of a string is judged as JSON.parse judges it', async (t) => {
  const values = Array.from({ length: 256 * 9 }, (_, i) => {
    const value = Buffer.from('{"u":"abcdefghi"}');
    value[6 + (i % 9)] = Math.floor(i / 9);
    return value;
  });
  const { events } = await decode(['{"u":"x"}', ...values]);
  const valid = [...values.keys()].filter((i) => expectedOf(values[i].toString()) !== 'invalid');
  t.deepEqual(events.map(({ offset }) => offset - 1).slice(1), valid);
});

test('a number has one spelling, and keeps its value', (t) => {
  const literals = fc.stringMatching(/^-?(0|[1-9][01]{0,5})(\.[01]{1,5})?([eE][+-]?\d{1,3})?$/);
  fc.assert(
    fc.property(literals, (literal) => {
      const canonical = canonicalNumber(literal);
      const looksCanonical = isCanonicalNumber(Buffer.from(literal), 0, literal.length);
      return (
        Number(canonical) === Number(literal) &&
        canonicalNumber(canonical) === canonical &&
        (!looksCanonical || canonical === literal)
      );
    }),
    { seed: 2, numRuns: 5 * RUNS },
  );
  t.is(canonicalNumber('-12.3400e-4'), '-0.001234');
  t.is(canonicalNumber('10e999999999'), '1e1000000000');
});

const documentsOf = (values: string[]) => values.map((value) => raw(`{"u":${value}}`));

for (const [title, values] of Object.entries({
  'ids past 2^53': ['9007199254740992', '9007199254740993', '18446744073709551615'],
  'such ids inside arrays': ['[9007199254740992]', '[9007199254740993]'],
  'long fractions': ['0.1', '0.10000000000000000001', '1e400', '1e401'],
  'bytes that are not UTF-8': ['"\xff"', '"\xfe"', '"\xef\xbf\xbd"', '"\\\\xff"', '"\xc3\xbf"'],
  'such bytes inside objects': ['{"k":"\xff"}', '{"k":"\xfe"}', '{"\xff":1}', '{"\xfe":1}'],
  'lone surrogates': ['"\\ud800"', '"\\ud801"', '"\\udc80"', '"\x80"', '"\\ufffd"'],
  'arrays that join alike': ['["a,b","c"]', '["a","b,c"]', '"a,b,c"', '[["a","b"],"c"]'],
  'an array and its text': ['["a"]', '"[\\"a\\"]"', '{}', '"{}"', '[]', '""'],
  'names that objects inherit': ['"__proto__"', '"constructor"', '{"__proto__":1}', '{}'],
  'long values that differ at the end': [`"${'x'.repeat(5000)}a"`, `"${'x'.repeat(5000)}b"`],
  'spaces and case': ['"a"', '"a "', '"A"', '"a\\u0000"', '"007"', '7'],
})) {
  test(`symbols and groups stay distinct: ${title}`, async (t) => {
    const { hashes, events } = await decode(documentsOf(values), { groupBy: 'u' });
    t.is(new Set(hashes).size, values.length);
    t.is(new Set(events.map(({ group }) => Buffer.from(group!).toString())).size, values.length);
    t.true(events.every(({ group, names }) => group!.length <= 256 && names[0]!.length <= 256));
  });
}

for (const [name, values] of Object.entries({
  'é/😀': ['"\xc3\xa9/\xf0\x9f\x98\x80"', '"\\u00e9\\/\\uD83D\\ude00"'],
  '100': ['100', '100.0', '1e2', '1000E-1', '"100"'],
  '0': ['0', '-0', '0.0', '0e9'],
  '{"a":[1],"b":"c"}': ['{"a":[1],"b":"c"}', '{ "b":0, "b" : "\\u0063", "a":[ 1.0 ] }'],
})) {
  test(`every spelling of ${name} is one symbol`, async (t) => {
    const { hashes, names } = await decode(documentsOf(values));
    t.is(new Set(hashes).size, 1);
    t.deepEqual(names, Array(values.length).fill(name));
  });
}

test('a group cannot pose as another by spelling its name', async (t) => {
  const { events } = await decode(documentsOf(['"\xff"']), { groupBy: 'u' });
  t.regex(events[0].group!, /^\\xff #[0-9a-f]{16}$/);
  const impostor = await decode([JSON.stringify({ u: events[0].group })], { groupBy: 'u' });
  t.not(impostor.events[0].group, events[0].group);
});

test('nesting is read up to its limit, and refused past it', async (t) => {
  const nested = (depth: number) =>
    `{"u":"a","x":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
  const { events, reasons } = await decode([nested(256), nested(257), nested(1e6), nested(2)]);
  t.deepEqual(
    events.map(({ offset }) => offset),
    [0, 3],
  );
  t.deepEqual(reasons, [
    [1, 'limit'],
    [2, 'limit'],
  ]);
});

test('more keys than the kernel remembers are all read rightly', async (t) => {
  const wide = (i: number) =>
    Array.from({ length: 100 }, (_, k) => `"k${i % 90}_${k}":0,`).join('');
  const ids = Array.from({ length: 2000 }, (_, i) => String(i));
  t.deepEqual((await decode(ids.map((id) => `{${wide(+id)}"u":${id}}`))).names, ids);
});

test('a key is found however it is escaped', async (t) => {
  const documents = ['{"é/":1}', '{"\\u00e9/":2}', '{"é\\/":3}', '{"\\u00e8/":0,"é/":4}'];
  t.deepEqual((await decode(documents, { fields: { u: 'é/' } })).names, ['1', '2', '3', '4']);
});

test('a byte-order mark or a JSON Schema header before a value is passed over', async (t) => {
  t.deepEqual((await decode(['\ufeff{"u":"a"}', '\0\0\0\0\x07{"u":"b"}'])).names, ['a', 'b']);
});
