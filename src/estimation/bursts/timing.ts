// What a window's slice masks say about the order of its events, as counts that add across shards.
import { allocate } from '../numeric/allocate.js';
import { expectFractions } from '../numeric/keep-warm.js';
import type { JointProfile } from '../profile/profile.js';
import { type Slices, SLICES } from '../profile/slices.js';

/** The longest lag, in slices, of each class but the last. Class 0 is within one slice. */
export const LAG_LIMITS = [0, 1, 3, 7] as const;
export const LAG_CLASSES = LAG_LIMITS.length + 1;
/** A symbol in this many slices is steady: it leaves too few gaps to tell its visits apart. */
export const STEADY_MARKS = 12;

/** When a window's symbols came. A symbol's marks are the slices that it was seen in. */
export interface Timing {
  /** The events in each slice of the whole window, earliest first. */
  sliceEvents: readonly number[];
  /** Whether the slices were cut by position in the input, for want of times. */
  isByPosition: boolean;
  /** The marks in each slice, of symbols that are not steady. */
  sliceMarks: readonly number[];
  /**
   * Rows of [gaps in each lag class, ..., symbols]. A gap lies between two consecutive events of a
   * symbol. The first cell counts one more, so that a row adds up to the symbol's events. A steady
   * symbol's gaps between slices are all put in class 1.
   */
  gaps: JointProfile;
}

/** Symbols with the same number of gaps in each lag class. */
export interface GapRow {
  gaps: readonly number[];
  events: number;
  marks: number;
  /** `roughVisitsIn` of their masks. */
  roughVisits: number;
  symbols: number;
}

expectFractions({ gaps: [], events: 0.5, marks: 0, roughVisits: 0, symbols: 0.5 });

export function gapRowsOf(timing: Timing): GapRow[] {
  return timing.gaps.map((row) => {
    const marks = (1 + row[1] + row[2] + row[3] + row[4]) | 0;
    const gaps = [row[0] - 1, row[1], row[2], row[3], row[4]];
    const roughVisits = marks >= STEADY_MARKS ? marks : (1 + row[3] + row[4]) | 0;
    return { gaps, events: marks + gaps[0], marks, roughVisits, symbols: row[LAG_CLASSES] };
  });
}

/** A row's key is its first cell, then five bits for each other class. Keys sort as rows do. */
const SHAPES = 2 ** 20;
const CLASS_OF_LAG = Int32Array.from(
  { length: SLICES },
  (_, lag) => LAG_LIMITS.filter((limit) => lag > limit).length,
);
/** What a gap of so many slices adds to a key. */
const SHAPE_OF_LAG = CLASS_OF_LAG.map((lagClass) => SHAPES >> (5 * lagClass));

/** Reduces symbols' counts and masks to a `Timing`. */
export class TimingTally {
  readonly #rows = new Map<number, { symbols: number }>();
  readonly #sliceMarks = new Float64Array(SLICES);
  #singletons = 0;

  add(count: number, mask: number, symbols: number): void {
    if (count === 1) {
      this.#singletons += symbols;
      this.#sliceMarks[31 - Math.clz32(mask)] += symbols;
      return;
    }
    const marks = bitsIn(mask);
    let shape = (marks - 1) << 15;
    if (marks < STEADY_MARKS) {
      const sliceMarks = this.#sliceMarks;
      let later = 31 - Math.clz32(mask);
      sliceMarks[later] += symbols;
      shape = 0;
      for (let rest = mask ^ (1 << later); rest !== 0; rest ^= 1 << later) {
        const slice = 31 - Math.clz32(rest);
        sliceMarks[slice] += symbols;
        shape += SHAPE_OF_LAG[later - slice];
        later = slice;
      }
    }
    const key = (count - marks + 1) * SHAPES + shape;
    const row = this.#rows.get(key);
    if (row) row.symbols += symbols;
    else this.#rows.set(key, { symbols });
  }

  timing({ events: sliceEvents, isByPosition }: Slices): Timing {
    const gaps = this.#singletons > 0 ? [[1, 0, 0, 0, 0, this.#singletons]] : [];
    for (const key of new Float64Array([...this.#rows.keys()]).sort()) {
      const shape = key & (SHAPES - 1);
      const { symbols } = this.#rows.get(key)!;
      gaps.push([
        (key - shape) / SHAPES,
        shape >> 15,
        (shape >> 10) & 31,
        (shape >> 5) & 31,
        shape & 31,
        symbols,
      ]);
    }
    return {
      sliceEvents,
      isByPosition,
      sliceMarks: sliceEvents.map((_, slice) => this.#sliceMarks[slice]),
      gaps,
    };
  }
}

/** The chance that two of these events, picked at random, are a lag of each class apart. */
export function lagChances(perSlice: readonly number[]): Float64Array {
  const pairs = allocate(LAG_CLASSES);
  for (let slice = 0, earlier = 0; slice < perSlice.length; slice++) {
    const own = perSlice[slice];
    if (own === 0) continue;
    pairs[0] += own * (own - 1);
    let longAgo = earlier;
    for (let lag = Math.min(slice, LAG_LIMITS[3]); lag > 0; lag--) {
      pairs[CLASS_OF_LAG[lag]] += 2 * own * perSlice[slice - lag];
      longAgo -= perSlice[slice - lag];
    }
    pairs[LAG_CLASSES - 1] += 2 * own * longAgo;
    earlier += own;
  }
  const total = pairs[0] + pairs[1] + pairs[2] + pairs[3] + pairs[4];
  for (let at = 0; at < LAG_CLASSES; at++)
    pairs[at] = total > 0 ? pairs[at] / total : 1 / LAG_CLASSES;
  return pairs;
}

/** A count of visits that needs no model of the window. With the events, it names a kind of symbol. */
export function roughVisitsIn(mask: number): number {
  const marks = bitsIn(mask);
  return marks >= STEADY_MARKS ? marks : runsIn(mask);
}

function bitsIn(mask: number): number {
  const pairs = mask - ((mask >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** The marks that have no other in the three slices before them. */
function runsIn(mask: number): number {
  return bitsIn(mask & ~((mask << 1) | (mask << 2) | (mask << 3)));
}
