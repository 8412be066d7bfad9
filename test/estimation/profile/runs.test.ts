import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import { seededRandom } from '../../../src/estimation/profile/random.js';
import { SymbolCounts } from '../../../src/estimation/profile/symbol-counts.js';

function eventsOf(seed: number, length: number, symbols: number, hasGaps: boolean) {
  const random = seededRandom(seed);
  const pool = Int32Array.from({ length: 2 * symbols }, () => random() * 2 ** 32);
  const hashes = new Int32Array(2 * length);
  for (let at = 0; at < length; at++) {
    const symbol = Math.floor(symbols * random() ** 3);
    hashes.set(pool.subarray(2 * symbol, 2 * symbol + 2), 2 * at);
  }
  const slices = Uint8Array.from({ length }, () => 32 * random());
  const missing = hasGaps ? Uint8Array.from({ length }, () => Number(random() < 0.2)) : null;
  return { hashes, slices, missing };
}

function contentOf(counts: SymbolCounts) {
  const kept = new Map();
  counts.forEachKept((high, low, ...state) => kept.set(`${high}:${low}`, state));
  return { kept, events: counts.events, level: counts.level, profile: counts.profile() };
}

test('counting events in runs gives what counting them one by one does', (t) => {
  const settings = fc.record({
    seed: fc.nat(),
    length: fc.constantFrom(1, 2, 129, 3000),
    symbols: fc.constantFrom(1, 7, 2000),
    maxSymbols: fc.constantFrom(64, 1e6),
    expected: fc.constantFrom(0, 100, 5000),
    hasGaps: fc.boolean(),
  });
  const property = fc.property(settings, ({ seed, length, symbols, maxSymbols, ...rest }) => {
    const { hashes, slices, missing } = eventsOf(seed, length, symbols, rest.hasGaps);
    const [inRuns, oneByOne] = [new SymbolCounts(maxSymbols), new SymbolCounts(maxSymbols)];
    const [heard, reached]: number[][] = [[], []];
    inRuns.expect(rest.expected);
    const watch = { least: 3, most: Infinity, onReached: (at: number) => void heard.push(at) };
    inRuns.addEach({ hashes, missing }, slices, 0, length, watch);
    for (let at = 0; at < length; at++) {
      if (missing?.[at]) continue;
      if (oneByOne.add(hashes[2 * at], hashes[2 * at + 1], 1, 1 << slices[at]) >= 3)
        reached.push(at);
    }
    assert.deepEqual([contentOf(inRuns), heard], [contentOf(oneByOne), reached]);
  });
  t.notThrows(() => fc.assert(property, { seed: 3, numRuns: 150 }));
});

test('a run counts on past the largest count that a slot holds', (t) => {
  const counts = new SymbolCounts(100);
  counts.add(5, 6, 2 ** 30 - 3, 1);
  const hashes = Int32Array.from({ length: 20 }, (_, at) => 5 + (at % 2));
  const watch = { least: Infinity, most: Infinity, onReached() {} };
  counts.addEach({ hashes, missing: null }, new Uint8Array(10).fill(4), 0, 10, watch);
  t.deepEqual(counts.profile(), [[2 ** 30 + 7, 1]]);
  t.is(counts.maskOf(5, 6), 0b10001);
});

test('a table takes the room that is expected of it only once it has come near', (t) => {
  const bytesAfter = (symbols: number, expected: number) => {
    const counts = new SymbolCounts(1e6);
    counts.expect(expected);
    for (let symbol = 0; symbol < symbols; symbol++) counts.add(1, symbol, 1, 1);
    return counts.bytes;
  };
  t.is(bytesAfter(1000, 100_000), bytesAfter(1000, 0));
  t.is(bytesAfter(10_000, 100_000), bytesAfter(100_000, 100_000));
  t.true(bytesAfter(100_000, 100_000) <= 32 * 100_000);
});
