import { copyOf } from '../numeric/allocate.js';
import type { Pair } from '../pair/bands.js';
import type { Accounts } from '../pair/fit.js';

export interface Interval {
  value: number;
  lower: number;
  upper: number;
}

/**
 * No shape is exactly right, and more data does not mend that where symbols are rare. So a change
 * is taken to be uncertain by a further share of itself, up to this, as a 95% half-width.
 */
const SHAPE_ERROR = 0.27;
const TAIL = 0.025;

/**
 * The posterior median of a quantity, with a 95% interval. `power` is 1 for a quantity that grows
 * in proportion to a small change, as total variation does, and 2 for one that grows as its square.
 */
export function intervalOf(pair: Pair, accounts: Accounts<number>, power: number): Interval {
  const { noChange, unchanged, changed, missable, counted } = accounts;
  const sorted = copyOf(changed).sort();
  const centre = quantile(sorted, 0.5);
  const allowance = power * SHAPE_ERROR * pair.rarity * Math.abs(centre - unchanged);
  // The draws have only part of the posterior, so more of them may lie outside the interval.
  const tail = Math.min(0.5, TAIL / (1 - noChange));
  const deviations = (1.96 * logOdds(tail)) / logOdds(TAIL);
  // The spread on each side of the median is steadier than the outermost draws.
  const reach = (side: 1 | -1): number => {
    let squares = 0;
    for (let at = 0; at < sorted.length; at++)
      squares += Math.max(0, side * (sorted[at] - centre)) ** 2;
    return Math.hypot(deviations * Math.sqrt((2 * squares) / sorted.length), allowance);
  };
  // Samples with nothing in common fit nothing better than distributions with nothing in common.
  const value = pair.overlaps ? medianWithAtom(sorted, unchanged, noChange) : counted;
  const inside = [value, centre - reach(-1), centre + reach(1)];
  if (noChange > TAIL) inside.push(unchanged, ...missable);
  return { value, lower: Math.min(...inside), upper: Math.max(...inside) };
}

/** The median of a mix of the draws and one more value, which has this weight. */
function medianWithAtom(sorted: Float64Array, atom: number, weight: number): number {
  if (weight >= 0.5) return atom;
  const low = quantile(sorted, (0.5 - weight) / (1 - weight));
  const high = quantile(sorted, 0.5 / (1 - weight));
  return Math.max(low, Math.min(high, atom));
}

function quantile(sorted: Float64Array, share: number): number {
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (sorted[Math.ceil(position)] - below) * (position % 1);
}

/** Nearly proportional to the normal quantile. */
function logOdds(probability: number): number {
  return Math.log(probability / (1 - probability));
}
