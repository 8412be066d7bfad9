import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import { RowWriter, textOf } from '../../../src/input/files/parquet/row-writer.js';

test('any texts, wherever they lie in their page, are written as JSON.stringify would', (t) => {
  const unit = fc.constantFrom(...'ab !#[]é語"\\\n\0\x1f');
  const property = fc.property(fc.array(fc.string({ unit })), (texts) => {
    const page = textOf(Buffer.from(texts.join('')));
    const out = new RowWriter(8);
    let end = 0;
    for (const text of texts) out.add(page, end, (end += Buffer.byteLength(text)), true);
    assert.equal(out.view().toString(), texts.map((text) => JSON.stringify(text)).join(''));
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});
