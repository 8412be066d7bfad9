import { allocate, copyOf } from '../numeric/allocate.js';
import { type Family, PRIOR } from './families.js';
import { type Candidate, MAX_LEVELS } from './scoring.js';
import { type Shape, shapeValues } from './shape.js';

/** Candidates this many nats behind the best have no say. */
export const NEGLIGIBLE = 7;

/** A shape's levels. */
export interface Layers {
  rates: Float64Array;
  logRates: Float64Array;
  /** For one row of the kernel after another, each level's chance of it. */
  chances: Float64Array;
}

/** A shape that may be behind the sample. */
export interface Account {
  layers: Layers;
  /** The symbols at each level, and what they are to be multiplied by. */
  symbols: Float64Array;
  scale: number;
  /** Its parameters and their precision. Null for a draw from the prior, of which only the scale is fitted. */
  fit: Candidate | null;
  /** The number of unseen symbols, if it takes every symbol of the alphabet to occur. */
  knownUnseen: number | null;
}

/** Hundreds of accounts in columns, with like ones together. Only a few are ever looked at. */
export interface Candidates {
  length: number;
  /** The posterior probabilities. */
  weights: Float64Array;
  /** The same under a prior that is less sure of itself. The intervals use these. */
  waryWeights: Float64Array;
  /** The lowest rates. Infinity where the alphabet fixes the number of symbols. */
  openCutoffs: Float64Array;
  /** Those with equal probabilities come last. */
  firstUniform: number;
  accountAt(index: number): Account;
}

const values = shapeValues(MAX_LEVELS);

export function layersOf({ rates, columns }: Shape): Layers {
  const chances = allocate(columns.length);
  const logRates = allocate(rates.length);
  const rows = (columns.length / rates.length) | 0;
  for (let level = 0; level < rates.length; level++) {
    logRates[level] = Math.log(rates[level]);
    for (let row = 0; row < rows; row++)
      chances[row * rates.length + level] = columns[level * rows + row];
  }
  return { rates: copyOf(rates), logRates, chances };
}

/** A fitted shape, at its own parameters or others. */
export function accountOf(
  fit: Candidate,
  knownUnseen: number | null,
  parameters = fit.parameters,
): Account {
  fit.shape.evaluate(parameters, values);
  const layers = layersOf(fit.shape);
  return {
    layers,
    symbols: copyOf(values.symbols, layers.rates.length),
    scale: 1,
    fit,
    knownUnseen,
  };
}

export function isUniform(family: Family): boolean {
  return family.kind === 'steps' && family.steps === 1;
}

/** The prior on how far a distribution reaches below the sample: normal near 0, then linear. */
export function logPriorOfReach(unseen: number, distinct: number): number {
  const score = Math.log(1 + unseen / distinct) / PRIOR.unseenDeviation;
  return 1 - Math.sqrt(1 + score * score);
}

/**
 * Scales both kinds of weight to a sum of 1.
 *
 * No sample rules out a slight spread, so a posterior mean would never find equal probabilities.
 * Once they are plausible, they take over the estimate. The intervals' weights stay as they are.
 */
export function normalizeWeights(candidates: Candidates, hasAlphabet: boolean): Candidates {
  const { length, weights, waryWeights, firstUniform } = candidates;
  let uniform = 0;
  let others = Number.MIN_VALUE;
  let wary = 0;
  for (let at = 0; at < length; at++) {
    if (at < firstUniform) others += weights[at];
    else uniform += weights[at];
    wary += waryWeights[at];
  }
  const plausibleOdds = hasAlphabet ? PRIOR.uniformOddsInAlphabet : PRIOR.uniformOdds;
  const boost = 1 + Math.min(1e6, uniform / others / plausibleOdds) ** 3;
  const scale = 1 / (boost * uniform + others);
  for (let at = 0; at < length; at++) {
    weights[at] *= at < firstUniform ? scale : boost * scale;
    waryWeights[at] *= 1 / wary;
  }
  return candidates;
}
