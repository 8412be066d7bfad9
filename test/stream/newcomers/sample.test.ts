import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import { placeOfKey } from '../../../src/stream/history/newcomers/sample.js';

test("a key's place is the one that a scan finds", (t) => {
  const lists = fc.array(fc.nat(20), { maxLength: 40, size: 'max' });
  const property = fc.property(lists, fc.nat(21), fc.nat(), (list, key, start) => {
    const keys = list.toSorted((a, b) => a - b);
    const from = start % (keys.length + 1);
    const expected = [...keys, Infinity].findIndex((each, at) => at >= from && each >= key);
    assert.equal(placeOfKey(keys, key, from), expected);
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 300 }));
});
