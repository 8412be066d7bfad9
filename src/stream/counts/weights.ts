import { compareRows } from '../../estimation/profile/profile.js';
import { forEachJointly } from '../../estimation/profile/symbol-counts.js';
import type { WeightRows } from '../../estimation/weights/rows.js';
import type { SummaryPart } from './part.js';
import { commonRateOf, thinner } from './thinning.js';
import type { WindowCounts } from './window-counts.js';

/** What the symbols of a window weigh. */
export interface Weights {
  /** The total that was seen. Null if the field has no weight, and only the rates differ. */
  total: number | null;
  /** Set where the window had too many groups, so that a shard knows only its own total. */
  isSample: boolean;
  rows: WeightRows;
  /** The same for the window and its reference together. Empty without one. */
  joint: WeightRows;
}

export const WEIGHTS: SummaryPart<Weights> = {
  build({ own, reference }) {
    if (!needsWeights(own) && !(reference && needsWeights(reference))) return undefined;
    const { weight, isSample, level } = own.counts;
    return {
      total: weight && weight * (isSample ? 2 ** level : 1),
      isSample,
      rows: needsWeights(own) ? rowsOf([own]) : [],
      joint: reference ? rowsOf([own, reference]) : [],
    };
  },
  merge(parts) {
    const isSample = parts.some((part) => part.isSample);
    const totals = parts.flatMap(({ total }) => total ?? []);
    const add = (a: number, b: number): number => (isSample ? a + b : Math.max(a, b));
    return {
      total: totals.length > 0 ? totals.sort((a, b) => a - b).reduce(add) : null,
      isSample,
      rows: merged(parts.flatMap(({ rows }) => rows)),
      joint: merged(parts.flatMap(({ joint }) => joint)),
    };
  },
  fragment: ({ total, isSample, rows, joint }, take, isFirst) => ({
    total: isFirst ? total : null,
    isSample,
    rows: take(rows),
    joint: take(joint),
  }),
  redact: (weights) => weights,
};

function needsWeights({ counts }: WindowCounts): boolean {
  return counts.weight !== null || commonRateOf(counts) < counts.rates.length - 1;
}

function rowsOf(windows: readonly WindowCounts[]): WeightRows {
  const rows: number[][] = [];
  const sides = windows.map((window, side) => {
    const first = side === 0 ? 0 : windows[0].counts.rates.length;
    const { rates } = window.counts;
    return {
      rates,
      first,
      common: commonRateOf(window.counts),
      frequencyOf: thinner(window, first),
    };
  });
  forEachJointly(
    sides.flatMap(({ rates }) => rates),
    (high, low, counts, standsFor) => {
      const row: number[] = [];
      for (const { rates, first, common, frequencyOf } of sides) {
        let [weight, squares, stray, base] = [0, 0, 0, 0];
        for (let place = 0; place < rates.length; place++) {
          const count = counts[first + place];
          if (count === 0) continue;
          const { oneIn, weights } = rates[place];
          const scale = oneIn / rates[common].oneIn || 1;
          const own = scale * (weights ? weights.weightOf(high, low) : count);
          weight += own;
          squares += scale * scale * (weights?.squaresOf(high, low) ?? 0) || (own * own) / count;
          base += own / Math.max(1, scale);
          if (scale > 1) stray += (own / count) * (1 - 1 / scale);
        }
        row.push(frequencyOf(high, low, counts), weight, squares, stray, base);
      }
      row.push(standsFor);
      rows.push(row);
    },
  );
  return merged(rows);
}

/** Sorts rows and joins equal ones, so that later sums add up in one order. */
function merged(rows: (readonly number[])[]): WeightRows {
  const sums: number[][] = [];
  for (const row of rows.sort(compareRows)) {
    const last = sums.at(-1);
    const symbols = row.length - 1;
    if (last && compareRows(last, row, symbols) === 0) last[symbols] += row[symbols];
    else sums.push([...row]);
  }
  return sums;
}
