import { allocate } from '../numeric/allocate.js';
import { gridFor, logLikelihood } from './certificate.js';
import type { Levels } from './levels.js';
import { CONTRADICTION } from './limits.js';
import { BUCKETS } from './posterior.js';
import type { Sample } from './sample.js';

/** About the allowance of an optimum with two peaks. */
const ALLOWANCE = 6;
/** A Poisson tail is left out once its terms are this small. */
const TAIL = 1e-12;

// For each level: its rate, rate^f / f! at the frequency f so far, and the sum of those.
const rates = new Float64Array(BUCKETS);
const terms = new Float64Array(BUCKETS);
const sums = new Float64Array(BUCKETS);

/**
 * A bound on the gap of a plain, small sample's pooled fit that needs no optimum. Null unless it
 * shows that the fit is close enough, and not poor.
 *
 * By Jensen's inequality, any positive v gives a bound on every mixture's log-likelihood:
 * Σ n log(v / n) + N log(max over rates of Σ n column / v). A v between the fit and the counts does well.
 */
export function quickGap(sample: Sample, fit: Levels): number | null {
  const { kernel, counts, filledRows, lightSymbols } = sample;
  const expected = expectedRows(fit, kernel.rowEnds);
  const own = logLikelihood(counts, expected);
  if (!(-own <= CONTRADICTION + kernel.rows)) return null;
  const ratios = expected;
  let bound = 0;
  for (const row of filledRows) {
    ratios[row] = Math.sqrt(counts[row] / expected[row]);
    bound -= counts[row] * Math.log(ratios[row]);
  }
  const grid = gridFor(sample, sample.defaultFloorRate, fit);
  const { columns } = grid;
  const rows = (columns.length / grid.rates.length) | 0;
  let greatest = 0;
  for (let at = 0; at < columns.length; at += rows) {
    let gain = 0;
    for (let index = 0; index < filledRows.length; index++)
      gain += ratios[filledRows[index]] * columns[at + filledRows[index]];
    if (gain > greatest) greatest = gain;
  }
  const gap = Math.max(0, Math.min(0, bound + lightSymbols * Math.log(greatest)) - own);
  return gap <= ALLOWANCE ? gap : null;
}

/** How a fit's seen symbols fall into the rows. It takes all levels a frequency at a time, the lowest dropping out. */
function expectedRows(fit: Levels, rowEnds: Int32Array): Float64Array {
  const { from, length } = fit;
  const limit = rowEnds[rowEnds.length - 1];
  for (let i = 0; i < length; i++) sums[i] = terms[i] = rates[i] = fit.rates[from + i];
  for (let frequency = 2, end = length; frequency <= limit; frequency++) {
    const step = 1 / frequency;
    for (let i = 0; i < end; i++) sums[i] += terms[i] *= rates[i] * step;
    while (end > 0 && terms[end - 1] < TAIL * sums[end - 1]) end--;
  }
  for (let i = 0; i < length; i++)
    terms[i] = (fit.symbols[from + i] - fit.unseen[from + i]) / sums[i];
  const expected = allocate(rowEnds.length);
  for (let frequency = 1, row = 1, end = length; frequency <= limit; frequency++) {
    if (frequency > rowEnds[row]) row++;
    const step = 1 / frequency;
    let sum = 0;
    for (let i = 0; i < end; i++) sum += terms[i] *= rates[i] * step;
    expected[row] += sum;
    while (end > 0 && rates[end - 1] < frequency && terms[end - 1] < TAIL) end--;
  }
  return expected;
}
