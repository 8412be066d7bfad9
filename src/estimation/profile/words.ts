const POOL_WORDS = 2048;
const MOST_POOLED_WORDS = POOL_WORDS / 8;

let pool: ArrayBuffer;
let usedWords = POOL_WORDS;

/**
 * Zeros. Short arrays share a buffer, as Node's Buffers do: a small window makes a dozen, and a
 * buffer for each costs more than counting its events.
 */
export function newWords(length: number): Int32Array {
  // A fresh page that is read before it is written costs the system two faults.
  if (length > MOST_POOLED_WORDS) return new Int32Array(length).fill(0);
  if (usedWords + length > POOL_WORDS) {
    pool = new ArrayBuffer(4 * POOL_WORDS);
    usedWords = 0;
  }
  usedWords += length;
  return new Int32Array(pool, 4 * (usedWords - length), length);
}
