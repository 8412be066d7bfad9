import { FrequencyTally } from './frequency-tally.js';
import { HashTable } from './hash-table.js';
import { HeavySketch, heavyThreshold } from './heavy-sketch.js';
import type { Profile } from './profile.js';
import { RUN_TOTALS } from './slot-loops.js';
import type { SymbolColumns, SymbolVisitor } from './symbol-state.js';

/** Single events, in columns. */
export interface EventColumns {
  /** High and then low, for each event. */
  hashes: Int32Array;
  /** 1 where there is no event to count. */
  missing: Uint8Array | null;
}

/** Hears of the events that brought their symbol to a count from `least` to `most`. */
export interface CountWatch {
  least: number;
  most: number;
  onReached(index: number): void;
}

/** Whether a hash is among the 1 in 2^level that are kept. */
export function isKept(high: number, level: number): boolean {
  return Math.clz32(high) >= level;
}

/**
 * Counts of hashed symbols, with their profile. Past `maxSymbols` it keeps a half, then a quarter
 * and so on of the symbols, chosen by hash, and the heavy ones among the rest. What it ends up
 * with depends on the events alone, not on their order.
 */
export class SymbolCounts {
  #table = new HashTable();
  #tally = new FrequencyTally();
  #dropped: HeavySketch | null = null;
  #level = 0;
  #events = 0;
  #isSample = false;

  constructor(readonly maxSymbols: number) {}

  get events(): number {
    return this.#events;
  }

  /** One symbol in 2^level is kept. */
  get level(): number {
    return this.#level;
  }

  /** Whether nothing at all is known of the symbols that were not kept: see `sampleAt`. */
  get isSample(): boolean {
    return this.#isSample;
  }

  get kept(): number {
    return this.#table.size;
  }

  get bytes(): number {
    return this.#table.bytes + this.#tally.bytes + (this.#dropped?.bytes ?? 0);
  }

  /** Returns the symbol's new count, which is 0 if it is neither kept nor near heavy. */
  add(high: number, low: number, count: number, mask: number): number {
    this.#events += count;
    if (!isKept(high, this.#level)) return this.#drop(high, low, count);
    const total = this.#table.add(high, low, count, mask);
    this.#tally.move(total - count, total);
    while (this.#table.size > this.maxSymbols) this.#thinTo(this.#level + 1);
    return total;
  }

  /** See `HashTable.expectedSize`. */
  expect(symbols: number): void {
    this.#table.expectedSize = symbols;
  }

  /** Counts the events from `start` up to `end`. */
  addEach(
    { hashes, missing }: EventColumns,
    slices: Uint8Array,
    start: number,
    end: number,
    watch: CountWatch,
  ): void {
    for (let from = start, to: number; from < end; from = to) {
      const isPlain = missing === null && this.#level === 0 && end - from > 1;
      to = isPlain ? this.#addRun(hashes, slices, from, end, watch) : from;
      if (to > from) continue;
      to = end - from > 1 ? this.#table.prefetch(hashes, 2, from, end) : end;
      for (let index = from; index < to; index++) {
        if (missing !== null && missing[index] === 1) continue;
        const total = this.add(hashes[2 * index], hashes[2 * index + 1], 1, 1 << slices[index]);
        if (total >= watch.least && total <= watch.most) watch.onReached(index);
      }
    }
  }

  addAll({ symbols, masks }: SymbolColumns): void {
    const entries = symbols.length / 3;
    for (let start = 0, end: number; start < entries; start = end) {
      end = this.#table.prefetch(symbols, 3, start, entries);
      for (let at = start; at < end; at++) {
        const mask = at < masks.length ? masks[at] : 0;
        this.add(symbols[3 * at], symbols[3 * at + 1], symbols[3 * at + 2], mask);
      }
    }
  }

  merge(other: SymbolCounts): void {
    if (other.#isSample) this.sampleAt(other.#level);
    else if (other.#level > this.#level) this.#thinTo(other.#level);
    const events = this.#events + other.#events;
    if (other.#dropped && !this.#isSample) this.#sketch().merge(other.#dropped);
    other.#table.forEach((high, low, count, mask) => this.add(high, low, count, mask));
    if (!this.#isSample) this.#events = events;
  }

  /** From now on keeps at most 1 symbol in 2^level, and forgets the others' events altogether. */
  sampleAt(level: number): void {
    if (this.#isSample && level <= this.#level) return;
    this.#isSample = true;
    this.#dropped = null;
    this.#thinTo(Math.max(level, this.#level));
  }

  moveSlices(moves: Uint8Array): void {
    this.#table.moveSlices(moves);
  }

  /** 0 also for a symbol that is neither kept nor heavy. */
  get(high: number, low: number): number {
    if (isKept(high, this.#level)) return this.#table.get(high, low);
    return this.#dropped?.get(high, low, this.#threshold()) ?? 0;
  }

  /** A heavy symbol that was not kept is taken to be in every slice. */
  maskOf(high: number, low: number): number {
    if (isKept(high, this.#level)) return this.#table.maskOf(high, low);
    return this.get(high, low) > 0 ? -1 : 0;
  }

  /** The profile of the kept symbols. */
  profile(): Profile {
    return this.#tally.profile();
  }

  forEachKept(visit: SymbolVisitor): void {
    this.#table.forEach(visit);
  }

  /** See `HashTable.forEachRepeated`. Only kept symbols are visited. */
  forEachRepeated(visit: (count: number, mask: number) => void): Int32Array {
    return this.#table.forEachRepeated(visit);
  }

  forEachHeavy(visit: (high: number, low: number) => void): void {
    const threshold = this.#threshold();
    this.#table.forEach((high, low, count) => {
      if (count >= threshold) visit(high, low);
    });
    this.#dropped?.forEachHeavy(threshold, visit);
  }

  /** Counts the next few events together, while no thinning can be due. Returns where they end. */
  #addRun(
    hashes: Int32Array,
    slices: Uint8Array,
    start: number,
    end: number,
    watch: CountWatch,
  ): number {
    const room = this.maxSymbols - this.#table.size;
    const taken = this.#table.addEach(hashes, slices, start, Math.min(end, start + room));
    const { least, most } = watch;
    this.#events += taken;
    if (this.#tally.raiseEach(RUN_TOTALS, taken) >= least) {
      for (let at = 0; at < taken; at++)
        if (RUN_TOTALS[at] >= least && RUN_TOTALS[at] <= most) watch.onReached(start + at);
    }
    return start + taken;
  }

  #threshold(): number {
    return heavyThreshold(this.#events, this.maxSymbols);
  }

  #sketch(): HeavySketch {
    return (this.#dropped ??= new HeavySketch(this.maxSymbols));
  }

  #drop(high: number, low: number, count: number): number {
    if (!this.#isSample) return this.#sketch().add(high, low, count, this.#threshold());
    this.#events -= count;
    return 0;
  }

  #thinTo(level: number): void {
    const full = this.#table;
    this.#level = level;
    this.#table = new HashTable();
    this.#tally = new FrequencyTally();
    let keptEvents = 0;
    full.forEach((high, low, count, mask) => {
      if (!isKept(high, level)) return void this.#drop(high, low, count);
      this.#tally.move(0, this.#table.add(high, low, count, mask));
      keptEvents += count;
    });
    if (this.#isSample) this.#events = keptEvents;
  }
}

export type JointVisitor = (
  high: number,
  low: number,
  counts: Float64Array,
  standsFor: number,
) => void;

/**
 * Visits each symbol of any of the tables once, with its count in each. Where tables were thinned,
 * a heavy symbol stands for itself, and a kept light one for all that it was chosen from.
 */
export function forEachJointly(tables: readonly SymbolCounts[], visit: JointVisitor): void {
  const level = Math.max(0, ...tables.map((table) => table.level));
  const counts = new Float64Array(tables.length);
  const heavy = new HashTable();
  if (level > 0 && !tables.some((table) => table.isSample)) {
    for (const table of tables) table.forEachHeavy((high, low) => heavy.add(high, low, 1));
  }
  heavy.forEach((high, low) => {
    for (const [index, table] of tables.entries()) counts[index] = table.get(high, low);
    visit(high, low, counts, 1);
  });
  const standsFor = 2 ** level;
  for (const [own, table] of tables.entries()) {
    table.forEachKept((high, low, count) => {
      if (level > 0 && (!isKept(high, level) || heavy.get(high, low) > 0)) return;
      for (let index = 0; index < tables.length; index++) {
        counts[index] = index === own ? count : tables[index].get(high, low);
        if (index < own && counts[index] > 0) return;
      }
      visit(high, low, counts, standsFor);
    });
  }
}
