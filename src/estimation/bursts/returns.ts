// Which gaps between a symbol's marks begin a new visit. A long gap always does. A short one either
// continues a visit, or is a return that came soon by chance. Returns come at random times, so the
// number of long ones says how many short ones to expect.
import { allocate } from '../numeric/allocate.js';
import { type GapRow, LAG_CLASSES, STEADY_MARKS } from './timing.js';

const ROUNDS = 8;
/** Numbers of starts that are this much less likely than the likeliest are left out. */
const NEGLIGIBLE = 1e-3;
/** The longest lags that chance gives this often count as long. With even volume, 8 slices or more. */
const LONG_LAGS_CHANCE = 0.25;
/** Jeffreys's prior, so that a window with no long return may still have had short ones. */
const PRIOR_RETURNS = 0.5;

// A weak prior on the rates, shaped as a power law's are. The results hardly depend on it.
const PRIOR_SYMBOLS = 3;
const FIRST_RATE = 0.3;
const RATE_STEP = 0.8;

export interface Returns {
  /** For each row, the probability that just so many of a symbol's marks begin a visit. */
  starts: Float64Array[];
  /** The mean visit rate of the symbols with each number of starts. */
  rates: Float64Array;
}

/** Symbols whose marks have the same gaps. */
interface Shape {
  gaps: readonly number[];
  marks: number;
  symbols: number;
  starts: Float64Array;
}

/** Labels the gaps and sets the odds in turn. `chances` are those of each lag class. */
export function fitReturns(rows: readonly GapRow[], chances: Float64Array): Returns {
  const byGaps = new Map<number, Shape>();
  const starts: Float64Array[] = [];
  for (const { gaps, marks, symbols } of rows) {
    const key = ((gaps[1] * 32 + gaps[2]) * 32 + gaps[3]) * 32 + gaps[4];
    let shape = byGaps.get(key);
    if (shape) shape.symbols += symbols;
    else byGaps.set(key, (shape = { gaps, marks, symbols, starts: allocate(STEADY_MARKS) }));
    starts.push(shape.starts);
  }
  const shapes = [...byGaps.values()];
  let firstLong = LAG_CLASSES - 1;
  let longChance = chances[firstLong];
  while (firstLong > 1 && longChance < LONG_LAGS_CHANCE) longChance += chances[--firstLong];

  // For each short class, the odds that a gap is a return, for a symbol whose rate is 1.
  const odds = allocate(firstLong).fill(1);
  const rates = allocate(STEADY_MARKS);
  const symbolsByStarts = allocate(STEADY_MARKS + 1);
  // The gaps within lone visits.
  const within = allocate(firstLong);
  setRates(rates, symbolsByStarts);
  for (let round = 0; round < ROUNDS; round++) {
    const longReturns = label(shapes, odds, rates, symbolsByStarts, within);
    const oldRate = rates[1];
    setRates(rates, symbolsByStarts);
    for (let lagClass = 1; lagClass < firstLong; lagClass++) {
      const expected = (longReturns * chances[lagClass]) / longChance;
      // As many again, times the odds, lie between the two visits of other symbols.
      const surplus = within[lagClass] * (1 + odds[lagClass] * oldRate) - expected;
      odds[lagClass] = expected / Math.max(1e-9, 1e-3 * expected, surplus) / rates[1];
    }
  }
  return { starts, rates };
}

/** Sets each shape's starts, and their sums in the last two arguments. Gives the long returns. */
function label(
  shapes: readonly Shape[],
  odds: Float64Array,
  rates: Float64Array,
  symbolsByStarts: Float64Array,
  within: Float64Array,
): number {
  symbolsByStarts.fill(0);
  within.fill(0);
  let longReturns = PRIOR_RETURNS;
  for (const shape of shapes) {
    const { gaps, marks, symbols, starts } = shape;
    if (marks === STEADY_MARKS) symbolsByStarts[marks] += symbols;
    if (marks >= STEADY_MARKS) continue;
    let longGaps = 0;
    for (let lagClass = odds.length; lagClass < LAG_CLASSES; lagClass++) longGaps += gaps[lagClass];
    setStarts(shape, longGaps, odds, rates);
    for (let each = 1; each <= marks; each++) symbolsByStarts[each] += symbols * starts[each];
    if (longGaps === 1) longReturns += symbols * starts[2];
    for (let lagClass = 1; lagClass < odds.length; lagClass++)
      within[lagClass] += symbols * starts[1] * gaps[lagClass];
  }
  return longReturns;
}

/** The probability of each number of starts, over every way to pick returns among the short gaps. */
function setStarts(
  { gaps, marks, starts }: Shape,
  longGaps: number,
  odds: Float64Array,
  rates: Float64Array,
): void {
  const fewest = 1 + longGaps;
  let most = fewest;
  starts[fewest] = 1;
  for (let lagClass = 1; lagClass < odds.length; lagClass++) {
    for (let gap = 0; gap < gaps[lagClass]; gap++) {
      starts[++most] = 0;
      for (let each = most; each > fewest; each--)
        starts[each] += odds[lagClass] * starts[each - 1];
    }
  }
  let greatest = 0;
  for (let each = fewest, prior = 1; each <= marks; prior *= rates[each++]) {
    greatest = Math.max(greatest, (starts[each] *= prior));
  }
  let total = 0;
  for (let each = fewest; each <= marks; each++) {
    if (starts[each] < NEGLIGIBLE * greatest) starts[each] = 0;
    total += starts[each];
  }
  for (let each = fewest; each <= marks; each++) starts[each] /= total;
}

/** Robbins's formula for the mean rate, drawn towards a power law's where symbols are few. */
function setRates(rates: Float64Array, symbolsByStarts: Float64Array): void {
  for (let starts = 1; starts < STEADY_MARKS; starts++) {
    const prior = starts === 1 ? FIRST_RATE : rates[starts - 1] + RATE_STEP;
    const events = (starts + 1) * symbolsByStarts[starts + 1];
    rates[starts] = (events + PRIOR_SYMBOLS * prior) / (symbolsByStarts[starts] + PRIOR_SYMBOLS);
  }
}
