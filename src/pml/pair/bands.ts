import { distinctOf, type JointProfile } from '../../profile/profile.js';

/** The rows of a pair's profile whose two frequencies add up to about the same total. */
export interface Band {
  /** The mean total of its symbols. */
  readonly total: number;
  readonly symbols: number;
  /** For each row: the frequency in p, the frequency in q, and the number of symbols. */
  readonly rows: Float64Array;
}

export interface Pair {
  readonly bands: readonly Band[];
  readonly eventsP: number;
  readonly eventsQ: number;
  readonly rowCount: number;
  /** Whether any symbol is in both samples. */
  readonly overlaps: boolean;
  /** The mean over events of 1 / (the symbol's total): near 1 if symbols say little about themselves. */
  readonly rarity: number;
}

/** Totals up to 6 have a band each. Bands widen from there, as the totals say more about the rates. */
function bandOf(total: number): number {
  if (total <= 6) return total;
  return total <= 48
    ? 6 + Math.ceil(2 * Math.log2(total / 6))
    : 12 + Math.ceil(Math.log2(total / 48) / 1.5);
}

export function pairOf(profile: JointProfile): Pair {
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
    const packed = new Float64Array(3 * rows.length);
    rows.forEach((row, index) => packed.set(row, 3 * index));
    return { total: events / symbols, symbols, rows: packed };
  });
  bands.sort((a, b) => a.total - b.total);
  const rarity = distinctOf(profile) / (eventsP + eventsQ);
  const overlaps = profile.some(([inP, inQ]) => inP > 0 && inQ > 0);
  return { bands, eventsP, eventsQ, rowCount: profile.length, overlaps, rarity };
}
