import {
  addRun,
  findRepeated,
  homeOf,
  loadRun,
  MAX_SLOT_COUNT,
  newInRun,
  prefetchRun,
  rehash,
  REPEATED_SLOTS,
  SINGLETONS_BY_SLICE,
} from './slot-loops.js';
import {
  combineMasks,
  COUNT_WORD,
  MASK_WORD,
  moveSlices,
  STATE_WORDS,
  type SymbolVisitor,
} from './symbol-state.js';
import { newWords } from './words.js';

// Local copies, which the compiler folds into the hot loops as it cannot fold imports.
const STRIDE = STATE_WORDS;
const COUNT = COUNT_WORD;
const MASK = MASK_WORD;
const INITIAL_SLOTS = 8;
/** Tables past this many slots grow by less than double, as memory then matters more. */
const LARGE_SLOTS = 2 ** 18;
const LARGE_GROWTH = 1.6;
/** A table goes straight to the size that is expected of it, once it has come this near. */
const MAX_LEAP = 32;
const EXPECTED_LOAD = 0.6;
/** A smaller table stays in the processor's cache. */
const UNCACHED_SLOTS = 2 ** 15;
const MAX_LOAD = 0.8;
/** In place of a count that is too large for its slot. */
const SPILLED = -1;

/**
 * A positive count and a mask for each 64-bit hash, by linear probing in one typed array. A slot
 * takes 16 bytes, and a large table is between 1/2 and 4/5 full, so a symbol takes 20 to 32 bytes.
 */
export class HashTable {
  /** How many symbols it is likely to get. Growing step by step costs as much as counting them. */
  expectedSize = 0;
  #slots = newWords(STRIDE * INITIAL_SLOTS);
  #slotsPerHash = INITIAL_SLOTS / 2 ** 32;
  #size = 0;
  #spilled: Map<string, number> | null = null;
  /**
   * Copying one table into another that orders hashes alike builds long runs and takes quadratic
   * time, so each has an order of its own. No result depends on that order.
   */
  readonly #salt = (Math.random() * 2 ** 32) | 1;

  get size(): number {
    return this.#size;
  }

  get bytes(): number {
    return this.#slots.byteLength;
  }

  get(high: number, low: number): number {
    return this.#countAt(this.#find(high, low));
  }

  maskOf(high: number, low: number): number {
    return this.#slots[this.#find(high, low) + MASK];
  }

  /** Changes a count, and returns the new one. A hash whose count reaches 0 is removed. */
  add(high: number, low: number, change: number, mask = 0): number {
    const slots = this.#slots;
    const at = this.#find(high, low);
    const stored = slots[at + COUNT];
    const count = this.#countAt(at) + change;
    if (stored === SPILLED || count > MAX_SLOT_COUNT) this.#spill(high, low, count);
    if (count === 0) {
      if (stored !== 0) this.#vacate(at);
      return 0;
    }
    slots[at + COUNT] = count > MAX_SLOT_COUNT ? SPILLED : count;
    slots[at + MASK] = combineMasks(slots[at + MASK], mask, change);
    if (stored === 0) {
      slots[at] = high;
      slots[at + 1] = low;
      if (++this.#size * STRIDE > slots.length * MAX_LOAD) this.#grow();
    }
    return count;
  }

  /**
   * Adds 1 for each of the next few hashes, and returns how many it took. Their new counts are in
   * `RUN_TOTALS`. It leaves a huge count to `add`, and so may take none.
   */
  addEach(hashes: Int32Array, slices: Uint8Array, start: number, end: number): number {
    const slots = this.#slots;
    const sizeToGrow = Math.floor((slots.length * MAX_LOAD) / STRIDE) + 1;
    end = this.prefetch(hashes, 2, start, Math.min(end, start + sizeToGrow - this.#size));
    const taken = addRun(slots, end - start, slices, start);
    this.#size += newInRun(taken);
    if (this.#size === sizeToGrow) this.#grow();
    return taken;
  }

  /** Readies the slots of the next few entries, and returns where they end. See `loadRun`. */
  prefetch(entries: Int32Array, stride: number, start: number, end: number): number {
    const count = loadRun(entries, stride, start, end, this.#salt, this.#slotsPerHash);
    if (this.#slots.length >= STRIDE * UNCACHED_SLOTS) prefetchRun(this.#slots, count);
    return start + count;
  }

  forEach(visit: SymbolVisitor): void {
    const slots = this.#slots;
    for (let at = 0; at < slots.length; at += STRIDE) {
      if (slots[at + COUNT] !== 0)
        visit(slots[at], slots[at + 1], this.#countAt(at), slots[at + MASK]);
    }
  }

  /**
   * Visits the symbols that came more than once, and returns how many of the others came in each
   * slice. The result holds until the next call.
   */
  forEachRepeated(visit: (count: number, mask: number) => void): Int32Array {
    const slots = this.#slots;
    SINGLETONS_BY_SLICE.fill(0);
    for (let at = 0; at < slots.length; at += STRIDE * REPEATED_SLOTS.length) {
      const found = findRepeated(slots, at);
      for (let index = 0; index < found; index++) {
        visit(this.#countAt(REPEATED_SLOTS[index]), slots[REPEATED_SLOTS[index] + MASK]);
      }
    }
    return SINGLETONS_BY_SLICE;
  }

  moveSlices(moves: Uint8Array): void {
    const slots = this.#slots;
    for (let at = MASK; at < slots.length; at += STRIDE) slots[at] = moveSlices(slots[at], moves);
  }

  #home(low: number): number {
    return homeOf(low, this.#salt, this.#slotsPerHash);
  }

  /** The hash's slot, or the empty one where it belongs. */
  #find(high: number, low: number): number {
    const slots = this.#slots;
    let at = this.#home(low);
    while (slots[at + COUNT] !== 0 && (slots[at + 1] !== low || slots[at] !== high)) {
      at += STRIDE;
      if (at === slots.length) at = 0;
    }
    return at;
  }

  #countAt(at: number): number {
    const slots = this.#slots;
    const stored = slots[at + COUNT];
    return stored === SPILLED ? (this.#spilled?.get(`${slots[at]}:${slots[at + 1]}`) ?? 0) : stored;
  }

  #spill(high: number, low: number, count: number): void {
    this.#spilled ??= new Map();
    if (count > MAX_SLOT_COUNT) this.#spilled.set(`${high}:${low}`, count);
    else this.#spilled.delete(`${high}:${low}`);
  }

  /** Moves the rest of the run back, so that removals leave no markers to slow later probes. */
  #vacate(start: number): void {
    const slots = this.#slots;
    const { length } = slots;
    let hole = start;
    let at = start;
    for (;;) {
      at = at + STRIDE === length ? 0 : at + STRIDE;
      if (slots[at + COUNT] === 0) break;
      const home = this.#home(slots[at + 1]);
      const staysReachable = hole < at ? hole < home && home <= at : hole < home || home <= at;
      if (staysReachable) continue;
      for (let word = 0; word < STRIDE; word++) slots[hole + word] = slots[at + word];
      hole = at;
    }
    for (let word = 0; word < STRIDE; word++) slots[hole + word] = 0;
    this.#size -= 1;
  }

  #grow(): void {
    const old = this.#slots;
    const oldSlots = old.length / STRIDE;
    const nextSlots = oldSlots * (oldSlots < LARGE_SLOTS ? 2 : LARGE_GROWTH);
    const expectedSlots = this.expectedSize / EXPECTED_LOAD;
    const isNear = expectedSlots > nextSlots && expectedSlots <= MAX_LEAP * oldSlots;
    const newSlots = Math.ceil(isNear ? expectedSlots : nextSlots);
    this.#slots = newWords(newSlots * STRIDE);
    this.#slotsPerHash = newSlots / 2 ** 32;
    rehash(old, this.#slots, this.#salt, this.#slotsPerHash);
  }
}
