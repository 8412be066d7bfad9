// A small sample leaves the posterior so wide that fixed draws from the prior cover it. Weighing
// those takes a few sums for each, where the search takes a hundred fits.
import { addScaled } from '../numeric/linear.js';
import { type Candidates, logPriorOfReach, NEGLIGIBLE, normalizeWeights } from './candidate.js';
import { FAMILIES, PRIOR } from './families.js';
import { Kernel } from './kernel.js';
import { DRAW_ROWS, PackedDraws } from './packed-draws.js';
import { drawsFromPrior } from './prior-draws.js';
import type { Sample } from './sample.js';

/** Each table's draws, and the most light symbols for which it is worth trying. */
export const SIZES = [
  { draws: 512, symbols: 16 },
  { draws: 2048, symbols: 90 },
  { draws: 4096, symbols: Infinity },
];
/** The fewest draws, in effect, that must share the posterior. */
const LEAST_EFFECTIVE_DRAWS = 12;
/** The prior on reach is interpolated by log(unseen / distinct), in so many steps a unit. */
const REACH = { lowest: -10, highest: 30, steps: 32 };
const MOST_DRAWS = SIZES.at(-1)!.draws + FAMILIES.length;

// Loops over a module's constant arrays run twice as fast, as V8 need not check them at each turn.
/** The tables' columns, one after another: the draws' cut-offs, and logarithms of their symbols. */
const cells = new Float64Array(SIZES.length * (2 * DRAW_ROWS + 1) * MOST_DRAWS);
let usedCells = 0;
/** The columns that a sample's log-likelihood is a sum of, and their factors. */
const terms = new Int32Array(DRAW_ROWS + 4);
const factors = new Float64Array(DRAW_ROWS + 4);
const scores = new Float64Array(MOST_DRAWS);
// The candidates and their draws. Each sample's overwrite the last one's.
const weights = new Float64Array(MOST_DRAWS);
const waryWeights = new Float64Array(MOST_DRAWS);
const openCutoffs = new Float64Array(MOST_DRAWS);
const picked = new Int32Array(MOST_DRAWS);
const reachPrior = new Float64Array((REACH.highest - REACH.lowest) * REACH.steps);
const waryReachPrior = new Float64Array(reachPrior.length);

const tables: PriorTable[] = [];

/** Null if the sample tells too much, or is too unlike the prior, for any table. */
export function tabledCandidates(sample: Sample): Candidates | null {
  if (tables.length === 0) tabulateReach();
  for (let index = 0; index < SIZES.length; index++) {
    if (sample.lightSymbols > SIZES[index].symbols) continue;
    const candidates = (tables[index] ??= new PriorTable(SIZES[index].draws)).weigh(sample);
    if (candidates) return candidates;
  }
  return null;
}

interface Sums {
  symbols: Float64Array;
  /** Where their logarithms are among the cells, once they are needed. */
  logs: number | null;
}

class PriorTable {
  private readonly draws: PackedDraws;
  private readonly cutoffs: number;
  /** Each draw's symbols in a row, and in the rows from 1 up to one. Made when first needed. */
  private readonly rows: Sums[] = [];
  private readonly sums: Sums[] = [];

  constructor(size: number) {
    this.draws = new PackedDraws(drawsFromPrior(size));
    this.cutoffs = usedCells;
    cells.set(this.draws.cutoffs, usedCells);
    usedCells += this.draws.length;
  }

  /** With a flat prior on the logarithm of its scale, a draw's evidence is a multinomial's. */
  weigh(sample: Sample): Candidates | null {
    const { filledRows, counts, lightSymbols, distinct, kernel, topCutoff } = sample;
    const { draws } = this;
    const seen = this.upTo(Kernel.upTo(kernel.limit, 0).rows - 1);
    terms[0] = logsOf(seen, 1e-200);
    factors.fill(0)[0] = -lightSymbols;
    for (let at = 0; at < filledRows.length; at++) {
      terms[at + 1] = logsOf(this.inRow(filledRows[at]), 1e-300);
      factors[at + 1] = counts[filledRows[at]];
    }
    const from = firstWithin(this.cutoffs, draws.length, topCutoff);
    scores.fill(0, from, draws.length);
    for (let at = 0; at <= filledRows.length; at += 4) addFourTerms(at, from, draws.length);
    const length = pickLikely(from, draws.length, this.cutoffs, topCutoff);
    const logUnseen = logsOf(this.inRow(0), 1e-300);
    const effective = weighPicked(length, logUnseen, terms[0], Math.log(lightSymbols / distinct));
    if (!(effective >= LEAST_EFFECTIVE_DRAWS)) return null;
    let firstUniform = length;
    while (firstUniform > 0 && picked[firstUniform - 1] >= draws.firstUniform) firstUniform--;
    const accountAt: Candidates['accountAt'] = (index) => {
      const { layers, symbols } = draws.at(picked[index]);
      const scale = lightSymbols / (seen.symbols[picked[index]] + 1e-200);
      return { layers, symbols, scale, fit: null, knownUnseen: null };
    };
    return normalizeWeights(
      { length, weights, waryWeights, openCutoffs, firstUniform, accountAt },
      false,
    );
  }

  private inRow(row: number): Sums {
    return (this.rows[row] ??= { symbols: this.draws.inRow(row), logs: null });
  }

  private upTo(row: number): Sums {
    if (this.sums[row]) return this.sums[row];
    const symbols = this.inRow(row).symbols.slice();
    if (row > 1) addScaled(symbols, 0, 1, this.upTo(row - 1).symbols, 0, symbols.length);
    return (this.sums[row] = { symbols, logs: null });
  }
}

/** A draw that expects no light symbols gets a higher `least` for all than for a row, and so no weight. */
function logsOf(sums: Sums, least: number): number {
  if (sums.logs !== null) return sums.logs;
  const { symbols } = sums;
  for (let at = 0; at < symbols.length; at++) cells[usedCells + at] = Math.log(symbols[at] + least);
  sums.logs = usedCells;
  usedCells += symbols.length;
  return sums.logs;
}

function firstWithin(cutoffs: number, draws: number, topCutoff: number): number {
  let at = 0;
  while (at < draws && cells[cutoffs + at] > topCutoff) at++;
  return at;
}

/** One at a time takes twice as long. */
function addFourTerms(first: number, from: number, to: number): void {
  const a = terms[first];
  const b = terms[first + 1];
  const c = terms[first + 2];
  const d = terms[first + 3];
  const ofA = factors[first];
  const ofB = factors[first + 1];
  const ofC = factors[first + 2];
  const ofD = factors[first + 3];
  for (let at = from; at < to; at++) {
    const half = ofA * cells[(a + at) | 0] + ofB * cells[(b + at) | 0];
    scores[at] += half + (ofC * cells[(c + at) | 0] + ofD * cells[(d + at) | 0]);
  }
}

/** Fills `picked` with the draws that have a say, and `weights` with their log-likelihood ratios. */
function pickLikely(from: number, to: number, cutoffs: number, topCutoff: number): number {
  let best = -Infinity;
  let near = 0;
  for (let at = from; at < to; at++) {
    if (scores[at] < best - NEGLIGIBLE + 1 || cells[cutoffs + at] > topCutoff) continue;
    if (scores[at] > best) best = scores[at];
    picked[near++] = at;
  }
  let length = 0;
  for (let index = 0; index < near; index++) {
    const at = picked[index];
    if (scores[at] < best - NEGLIGIBLE + 1) continue;
    weights[length] = scores[at] - best;
    openCutoffs[length] = cells[cutoffs + at];
    picked[length++] = at;
  }
  return length;
}

/** Turns those ratios into both kinds of weight. Returns how many draws, in effect, share them. */
function weighPicked(
  length: number,
  logUnseen: number,
  logSeen: number,
  logLightShare: number,
): number {
  const { lowest, steps } = REACH;
  let sum = 0;
  let squares = 0;
  for (let index = 0; index < length; index++) {
    const reach = cells[logUnseen + picked[index]] - cells[logSeen + picked[index]] + logLightShare;
    const place = Math.max(0, Math.min(reachPrior.length - 2, (reach - lowest) * steps));
    const step = place | 0;
    const likelihood = Math.exp(weights[index]);
    const above = likelihood * (place - step);
    const below = likelihood - above;
    const weight = (weights[index] = below * reachPrior[step] + above * reachPrior[step + 1]);
    waryWeights[index] = below * waryReachPrior[step] + above * waryReachPrior[step + 1];
    sum += weight;
    squares += weight * weight;
  }
  return (sum * sum) / squares;
}

function tabulateReach(): void {
  for (let step = 0; step < reachPrior.length; step++) {
    const log = logPriorOfReach(Math.exp(REACH.lowest + step / REACH.steps), 1);
    reachPrior[step] = Math.exp(log);
    waryReachPrior[step] = Math.exp((1 - PRIOR.wariness) * log);
  }
}
