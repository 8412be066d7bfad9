import { allocate, copyOf } from '../numeric/allocate.js';
import { cholesky, solveCholesky } from '../numeric/linear.js';
import { fitMixture } from '../numeric/mixture.js';
import { Kernel } from './kernel.js';
import { Levels, type RateLevel } from './levels.js';
import { COARSEST, isPlainAndSmall, type Sample, topRateOf, trustIn } from './sample.js';

const MAX_TILTS = 30;

/** The most likely mixture of rates for the light symbols. */
export interface Optimum {
  levels: Levels;
  /** No mixture on the grid has a higher log-likelihood. 0 would be a perfect match. */
  bound: number;
  /** How far below the bound a fit may be, and still be statistically as good. */
  allowance: number;
  /** How many nats it is from a perfect match, after allowing for the noise in the counts. */
  misfit: number;
}

interface Columns {
  rates: number[];
  columns: Float64Array;
}

/** By the limit of the samples that share them. */
const SHARED_GRIDS: Columns[] = [];

/** A large sample can tell rates between the points of any grid, so it also gets those of `fit`. */
export function gridFor(sample: Sample, floorRate: number, fit: Levels): Columns {
  const { limit, sampleRate } = sample.kernel;
  const isShared = isPlainAndSmall(sample) && floorRate === sample.defaultFloorRate;
  if (isShared && SHARED_GRIDS[limit]) return SHARED_GRIDS[limit];
  const topRate = isShared ? topRateOf(limit, 0) : sample.topRate;
  const rates = isShared ? [] : fit.list().map(({ rate }) => rate);
  let rate = floorRate;
  do {
    rates.push(rate);
    const next =
      rate * Math.exp(Math.min(1, sample.coarseness * Math.max(0.03, 0.06 / Math.sqrt(rate))));
    rate = sampleRate > 0 ? sampleRate * Math.ceil(next / sampleRate) : next;
  } while (rate <= topRate);
  rates.sort((a, b) => a - b);
  const grid = {
    rates,
    columns: seenColumnsOf(isShared ? Kernel.upTo(limit, 0) : sample.kernel, rates),
  };
  return isShared ? (SHARED_GRIDS[limit] = { rates, columns: grid.columns.slice() }) : grid;
}

/** Solves the paper's program for the light symbols. */
export function findOptimum(sample: Sample, floorRate: number, fit: Levels): Optimum {
  const { counts, filledRows, lightSymbols: total } = sample;
  const { rates, columns } = gridFor(sample, floorRate, fit);
  const rows = columns.length / rates.length;
  const filled = filledRows.length;
  const truncated = allocate(rates.length * filled);
  for (let i = 0; i < rates.length; i++) {
    for (let at = 0; at < filled; at++)
      truncated[i * filled + at] = columns[i * rows + filledRows[at]] + 1e-60;
  }
  const tolerance = sample.coarseness === COARSEST ? 1 : 0.02;
  const { weights, fitted, gap } = fitMixture(
    truncated,
    copyOf(filledRows.map((row) => counts[row])),
    { tolerance },
  );
  const expected = allocate(counts.length);
  let rest = total;
  for (let at = 0; at < filled; at++) rest -= expected[filledRows[at]] = fitted[at] * total;
  // Empty rows tell as much together as apart.
  if (filled < counts.length - 1) expected[counts.indexOf(0, 1)] = Math.max(0, rest);
  const levels: RateLevel[] = [];
  let peaks = 0;
  for (let i = rates.length - 1; i >= 0; i--) {
    if (weights[i] === 0) continue;
    const seen = weights[i] * total;
    const unseen = seen * columns[i * rows];
    // A level between two points of the grid shows as both.
    if (!weights[i + 1] && (levels.at(-1)?.rate ?? Infinity) > 1.1 * rates[i]) peaks++;
    levels.push({ rate: rates[i], symbols: seen + unseen, unseen });
  }
  return {
    levels: Levels.of(levels),
    bound: Math.min(0, logLikelihood(counts, expected) + gap),
    allowance: (peaks + 2 * Math.sqrt(peaks) + 1) * sample.symbolWeight + Math.min(gap, tolerance),
    misfit: -logLikelihood(counts, expected, trustIn(counts, sample.symbolWeight)),
  };
}

/**
 * The levels, changed as little as it takes to come within the optimum's allowance, and the
 * distance that remains. It only has work to do where no family fits, or the sample is huge.
 */
export function tighten(
  sample: Sample,
  levels: Levels,
  optimum: Optimum,
): { levels: Levels; gap: number } {
  const { kernel, counts } = sample;
  const all = [...levels.list(), ...optimum.levels.list()];
  const columns = seenColumnsOf(
    kernel,
    all.map(({ rate }) => rate),
  );
  const seenAtFirst = copyOf(all.map(({ symbols, unseen }) => symbols - unseen));
  const expected = allocate(kernel.rows);
  const gapOf = (seen: Float64Array): number =>
    Math.max(0, optimum.bound - logLikelihood(counts, kernel.expect(columns, seen, expected)));
  let seen = copyOf(seenAtFirst).fill(0, levels.length);
  let gap = gapOf(seen);
  if (gap <= optimum.allowance) return { levels, gap };

  for (let tilts = 0, damping = 0.3; tilts < MAX_TILTS && gap > optimum.allowance; tilts++) {
    const tilted = tilt(sample, columns, seen, damping);
    const tiltedGap = gapOf(tilted);
    if (tiltedGap < gap) [seen, gap, damping] = [tilted, tiltedGap, damping / 4];
    else damping *= 8;
  }
  if (!(gap <= optimum.allowance)) {
    // The likelihood is concave, so some blend with the optimum is always close enough.
    const from = seen;
    const blend = (share: number): Float64Array =>
      from.map((count, i) => (i < levels.length ? count * (1 - share) : seenAtFirst[i] * share));
    let [low, high] = [0, 1];
    for (let halvings = 0; halvings < 16; halvings++) {
      const middle = (low + high) / 2;
      if (gapOf(blend(middle)) <= optimum.allowance) high = middle;
      else low = middle;
    }
    seen = blend(high);
    gap = gapOf(seen);
  }
  const tightened = all.flatMap(({ rate, symbols, unseen }, i) => {
    const factor = seen[i] / seenAtFirst[i];
    return factor > 0 ? { rate, symbols: factor * symbols, unseen: factor * unseen } : [];
  });
  return { levels: Levels.of(tightened.sort((a, b) => b.rate - a.rate)), gap };
}

/** One damped Newton step: the least relative change of the seen symbols that mends the rows. */
function tilt(
  { kernel, counts }: Sample,
  columns: Float64Array,
  seen: Float64Array,
  damping: number,
): Float64Array {
  const { rows } = kernel;
  const size = rows - 1;
  const expected = kernel.expect(columns, seen, new Float64Array(rows));
  const matrix = new Float64Array(size * size);
  for (let i = 0; i < seen.length; i++) {
    const at = i * rows + 1;
    for (let a = 0; a < size; a++) {
      const share = seen[i] * columns[at + a];
      if (share < 1e-12) continue;
      for (let b = 0; b <= a; b++) matrix[a * size + b] += share * columns[at + b];
    }
  }
  const pulls = new Float64Array(size);
  for (let a = 0; a < size; a++) {
    matrix[a * size + a] += damping * (expected[a + 1] + 1e-9);
    pulls[a] = counts[a + 1] - expected[a + 1];
  }
  if (!cholesky(matrix, size)) return seen;
  solveCholesky(matrix, size, pulls);
  return seen.map((count, i) => {
    let change = 0;
    for (let a = 0; a < size; a++) change += pulls[a] * columns[i * rows + 1 + a];
    return count * Math.max(0.05, Math.min(20, 1 + change));
  });
}

/** The rows' probabilities for a symbol known to be light. Row 0 has the odds of being unseen. */
function seenColumnsOf(kernel: Kernel, rates: readonly number[]): Float64Array {
  const { rows } = kernel;
  const columns = kernel.columnsOf(rates);
  for (let at = 0; at < columns.length; at += rows) {
    let seenShare = 1e-200;
    for (let row = 1; row < rows; row++) seenShare += columns[at + row];
    for (let row = 0; row < rows; row++) columns[at + row] /= seenShare;
  }
  return columns;
}

/** The Poisson log-likelihood of the seen rows, less that of a perfect match. */
export function logLikelihood(
  counts: Float64Array,
  expected: Float64Array,
  trust?: Float64Array,
): number {
  let sum = 0;
  for (let row = 1; row < counts.length; row++) {
    const count = counts[row];
    const surplus = expected[row] - count;
    const isClose = Math.abs(surplus) < count / 2;
    const log = isClose ? Math.log1p(surplus / count) : Math.log((expected[row] + 1e-300) / count);
    sum += (trust?.[row] ?? 1) * ((count > 0 ? count * log : 0) - surplus);
  }
  return sum;
}
