// The loops over a hash table's slots that a large window spends its time in. V8 checks an array
// again at each turn of a loop, unless it is a constant of the module, so a run of events is copied
// to such arrays. `| 0` and `|` in place of `+` spare it the checks for overflow.
import { SLICES } from './slices.js';
import { COUNT_WORD, MASK_WORD, STATE_WORDS } from './symbol-state.js';

// Local copies, which the compiler folds into the loops as it cannot fold imports.
const STRIDE = STATE_WORDS;
const COUNT = COUNT_WORD;
const MASK = MASK_WORD;
const MAX_INLINE = 2 ** 30 - 1;
const RUN_EVENTS = 128;
/** A probe often runs on into the next line of the cache. */
const PROBED_WORDS = 3 * STRIDE;

const hashes = new Int32Array(2 * RUN_EVENTS);
const homes = new Int32Array(RUN_EVENTS);
const totals = new Int32Array(RUN_EVENTS);
const repeated = new Int32Array(1024);
const singletons = new Int32Array(SLICES);
/** The compiler would drop reads whose result goes nowhere. */
const prefetched = new Int32Array(1);

// Exported under other names, as V8 does not fold an exported constant either.
/** The largest count that a slot holds. */
export const MAX_SLOT_COUNT = MAX_INLINE;
/** The count that each event of the last `addRun` brought its symbol to. */
export const RUN_TOTALS = totals;
/** What `findRepeated` found. */
export const REPEATED_SLOTS = repeated;
export const SINGLETONS_BY_SLICE = singletons;

export function homeOf(low: number, salt: number, slotsPerHash: number): number {
  return Math.imul((Math.imul(low, salt) >>> 0) * slotsPerHash, STRIDE);
}

/**
 * Takes the first few entries as the run, and returns how many. An entry is `stride` numbers, of
 * which the first two are a hash.
 */
export function loadRun(
  entries: Int32Array,
  stride: number,
  start: number,
  end: number,
  salt: number,
  slotsPerHash: number,
): number {
  const count = Math.min(end - start, RUN_EVENTS);
  for (let index = 0, at = stride * start; index < count; index++, at = (at + stride) | 0) {
    const low = entries[(at + 1) | 0];
    hashes[index << 1] = entries[at];
    hashes[(index << 1) | 1] = low;
    homes[index] = homeOf(low, salt, slotsPerHash);
  }
  return count;
}

/** Reads the run's slots. These reads wait for memory together, where adds would wait in turn. */
export function prefetchRun(slots: Int32Array, count: number): void {
  const last = slots.length - 1;
  let read = 0;
  for (let index = 1; index < count; index += 2) {
    const one = homes[index - 1];
    const other = homes[index];
    read ^= slots[one] ^ slots[Math.min((one + PROBED_WORDS) | 0, last)];
    read ^= slots[other] ^ slots[Math.min((other + PROBED_WORDS) | 0, last)];
  }
  prefetched[0] = read;
}

/** Counts each event of the run once, and returns how many it took: it stops at a huge count. */
export function addRun(
  slots: Int32Array,
  count: number,
  slices: Uint8Array,
  start: number,
): number {
  const length = slots.length | 0;
  for (let index = 0; index < count; index++) {
    const high = hashes[index << 1];
    const low = hashes[(index << 1) | 1];
    const mask = 1 << slices[(start + index) | 0];
    let at = homes[index];
    let stored;
    while ((stored = slots[at | COUNT]) !== 0 && (slots[at | 1] !== low || slots[at] !== high)) {
      at = (at + STRIDE) | 0;
      if (at === length) at = 0;
    }
    if (stored >>> 0 >= MAX_INLINE) return index;
    slots[at] = high;
    slots[at | 1] = low;
    slots[at | COUNT] = totals[index] = (stored + 1) | 0;
    slots[at | MASK] |= mask;
  }
  return count;
}

/** How many of the first events of the run were their symbol's first. */
export function newInRun(count: number): number {
  let added = 0;
  for (let index = 0; index < count; index++) added = (added + ((totals[index] - 2) >>> 31)) | 0;
  return added;
}

/**
 * Lists the slots of repeated symbols in the next stretch of a table, and adds up the others by
 * slice. It sorts by arithmetic, as a branch on each would be mispredicted half the time.
 */
export function findRepeated(slots: Int32Array, start: number): number {
  const end = Math.min(slots.length, start + STRIDE * repeated.length);
  let found = 0;
  for (let at = start; at < end; at = (at + STRIDE) | 0) {
    const stored = slots[at | COUNT];
    // Only 0 has 32 leading zeros.
    singletons[31 - Math.clz32(slots[at | MASK] | 1)] += Math.clz32(stored ^ 1) >> 5;
    repeated[found] = at;
    found = (found + 1 - (Math.clz32(stored >> 1) >> 5)) | 0;
  }
  return found;
}

/** Moves every symbol to empty slots. */
export function rehash(
  old: Int32Array,
  slots: Int32Array,
  salt: number,
  slotsPerHash: number,
): void {
  const length = slots.length | 0;
  for (let from = 0; from < old.length; from = (from + STRIDE) | 0) {
    const count = old[from | COUNT];
    if (count === 0) continue;
    const high = old[from];
    const low = old[from | 1];
    const mask = old[from | MASK];
    let at = homeOf(low, salt, slotsPerHash);
    while (slots[at | COUNT] !== 0) {
      at = (at + STRIDE) | 0;
      if (at === length) at = 0;
    }
    slots[at] = high;
    slots[at | 1] = low;
    slots[at | COUNT] = count;
    slots[at | MASK] = mask;
  }
}
