// Stands in for prior-draws.js in the command. Making the draws would take a third of a small run.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { drawsFromPrior as computed } from '../../dist/estimation/smooth/prior-draws.js';

export function drawsFromPrior(size) {
  // They lie with the bytecode, since another Node may round the last digit of a power differently.
  const { BYTECODE } = createRequire(import.meta.url)('./loader.cjs');
  try {
    const { buffer, byteOffset, length } = readFileSync(join(BYTECODE, `draws-${size}`));
    return new Float64Array(buffer, byteOffset, length / Float64Array.BYTES_PER_ELEMENT);
  } catch {
    return computed(size);
  }
}
