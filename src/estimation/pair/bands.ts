import { allocate, copyOf } from '../numeric/allocate.js';
import { distinctOf, type JointProfile } from '../profile/profile.js';

/** The rows of a pair's profile whose two frequencies add up to about the same total. */
export interface Band {
  /** The mean total of its symbols. */
  readonly total: number;
  readonly symbols: number;
  /** For each row: the frequency in p, the frequency in q, and the number of symbols. */
  readonly rows: Float64Array;
  /** The same, with rows that tell almost the same story replaced by their mean. */
  readonly mergedRows: Float64Array;
  /** Where the frequencies count visits: the events that a visit brings, for each merged row. */
  readonly mergedSizes: Float64Array | null;
}

export interface Pair {
  readonly bands: readonly Band[];
  readonly eventsP: number;
  readonly eventsQ: number;
  /** Whether any symbol is in both samples. */
  readonly overlaps: boolean;
  /** Events less distinct symbols. */
  readonly repeats: number;
  /** From 0 to 1: how much of the mass is in symbols too rare to show their own split. */
  readonly rarity: number;
}

/** Rows up to this total keep their whole frequencies. */
export const MERGE_ABOVE_TOTAL = 12;
/** In deviations of a split. Merging loses under 1% of the variance that sampling gives. */
const MERGE_WIDTH = 0.3;

/** Totals up to 6 have a band each. Bands widen from there, as the totals say more about the rates. */
function bandOf(total: number): number {
  if (total <= 6) return total;
  return total <= 48
    ? 6 + Math.ceil(2 * Math.log2(total / 6))
    : 12 + Math.ceil(Math.log2(total / 48) / 1.5);
}

/** `sizes` has the events for each visit of each row, if the profile is of visits. */
export function pairOf(
  profile: JointProfile,
  sizes?: ReadonlyMap<readonly number[], number>,
): Pair {
  const grouped = new Map<number, (readonly number[])[]>();
  let eventsP = 0;
  let eventsQ = 0;
  for (const row of profile) {
    const band = bandOf(row[0] + row[1]);
    if (!grouped.has(band)) grouped.set(band, []);
    grouped.get(band)!.push(row);
    eventsP += row[0] * row[2];
    eventsQ += row[1] * row[2];
  }
  const bands = [...grouped.values()].map((rows): Band => {
    const symbols = rows.reduce((sum, row) => sum + row[2], 0);
    const events = rows.reduce((sum, row) => sum + (row[0] + row[1]) * row[2], 0);
    const packed = allocate(3 * rows.length);
    for (let at = 0; at < packed.length; at++) packed[at] = rows[(at / 3) | 0][at % 3];
    const { mergedRows, places } = merge(packed);
    const mergedSizes = sizes ? allocate(mergedRows.length / 3) : null;
    for (let index = 0; mergedSizes && index < rows.length; index++) {
      const [row, at] = [rows[index], places[index]];
      const share =
        ((row[0] + row[1]) * row[2]) / ((mergedRows[at] + mergedRows[at + 1]) * mergedRows[at + 2]);
      mergedSizes[at / 3] += share * sizes!.get(row)!;
    }
    return { total: events / symbols, symbols, rows: packed, mergedRows, mergedSizes };
  });
  bands.sort((a, b) => a.total - b.total);
  const events = eventsP + eventsQ;
  // Samples of unequal length tell as much about a split as shorter ones of equal length.
  const balance = (4 * eventsP * eventsQ) / events ** 2;
  const rarity =
    bands.reduce((sum, { total, symbols }) => sum + symbols * Math.min(total, 1 / balance), 0) /
    events;
  const repeats = events - distinctOf(profile);
  const overlaps = profile.some(([inP, inQ]) => inP > 0 && inQ > 0);
  return { bands, eventsP, eventsQ, overlaps, repeats, rarity };
}

/** Merges rows with about the same total and split. Frequencies up to 2 stay exact. `places` says where each went. */
function merge(rows: Float64Array): { mergedRows: Float64Array; places: number[] } {
  const places: number[] = [];
  for (let at = 0; at < rows.length; at += 3) places.push(at);
  const cells = new Map<number, number>();
  const sums: number[] = [];
  for (let at = 0; at < rows.length; at += 3) {
    const inP = rows[at];
    const inQ = rows[at + 1];
    const symbols = rows[at + 2];
    if (inP + inQ <= MERGE_ABOVE_TOTAL) return { mergedRows: rows, places };
    const size = Math.ceil(2 * Math.log2((inP + inQ) / MERGE_ABOVE_TOTAL));
    const deviations =
      2 * Math.atan(Math.sqrt(inP / inQ)) * Math.sqrt(MERGE_ABOVE_TOTAL * 2 ** (size / 2));
    const split = inP < 3 ? inP : inQ < 3 ? 3 + inQ : 6 + Math.floor(deviations / MERGE_WIDTH);
    const key = 128 * split + size;
    const cell = cells.get(key) ?? sums.push(0, 0, 0) - 3;
    cells.set(key, cell);
    places[at / 3] = cell;
    sums[cell] += inP * symbols;
    sums[cell + 1] += inQ * symbols;
    sums[cell + 2] += symbols;
  }
  const mergedRows = copyOf(sums);
  for (let at = 0; at < sums.length; at += 3) {
    mergedRows[at] /= sums[at + 2];
    mergedRows[at + 1] /= sums[at + 2];
  }
  return { mergedRows, places };
}
