import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import { offer } from '../../../src/stream/counts/ranking.js';

test('offering items one by one keeps what a stable sort would put first', (t) => {
  const order = (a, b) => a.rank - b.rank;
  const property = fc.property(fc.array(fc.nat(4)), fc.nat(6), (ranks, most) => {
    const items = ranks.map((rank, arrival) => ({ rank, arrival }));
    const top = [];
    for (const item of items) offer(top, item, most, order);
    assert.deepEqual(top, items.toSorted(order).slice(0, most));
  });
  t.notThrows(() => fc.assert(property, { seed: 1 }));
});
