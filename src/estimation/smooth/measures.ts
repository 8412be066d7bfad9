// Symmetric properties of a distribution. properties/plug-in.ts defines each for users.
import type { Levels } from './levels.js';

/** A function of a fitted distribution. */
export type Measure = (levels: Levels) => number;

export function entropy({ rates, logRates, symbols, from, to }: Levels): number {
  let sum = 0;
  for (let at = from; at < to; at++) sum -= symbols[at] * rates[at] * logRates[at];
  return sum;
}

export function renyiEntropy(levels: Levels, order: number): number {
  if (Math.abs(order - 1) < 1e-7) return entropy(levels);
  const { rates, logRates, symbols, from, to } = levels;
  let top = from;
  for (let at = from + 1; at < to; at++) if (rates[at] > rates[top]) top = at;
  if (from === to || rates[top] === 0) return 0;
  if (order > 1e15) return -logRates[top];
  // Taking out the greatest probability keeps high orders from underflowing.
  let sum = 0;
  for (let at = from; at < to; at++) {
    const ratio = rates[at] / rates[top];
    sum += symbols[at] * (order === 2 ? ratio * ratio : ratio ** order);
  }
  return (Math.log(sum) + order * logRates[top]) / (1 - order);
}

export function normalizedEntropy(levels: Levels, alphabetSize = supportSize(levels)): number {
  return alphabetSize > 1 ? entropy(levels) / Math.log(Math.max(2, alphabetSize)) : 0;
}

export function supportSize({ symbols, from, to }: Levels): number {
  let sum = 0;
  for (let at = from; at < to; at++) sum += symbols[at];
  return sum;
}

export function supportCoverage({ rates, symbols, from, to }: Levels, draws: number): number {
  if (draws === 0) return 0;
  let sum = 0;
  for (let at = from; at < to; at++) {
    const isCertain = rates[at] >= 1 || draws * rates[at] > 40;
    const logMiss = isCertain ? -Infinity : draws * Math.log1p(-rates[at]);
    // expm1 is the slower, and keeps more digits only near 0.
    sum += symbols[at] * (logMiss < -0.25 ? 1 - Math.exp(logMiss) : -Math.expm1(logMiss));
  }
  return sum;
}

/** The probability of the symbols that the sample behind a fit missed. */
export function missedMass({ rates, unseen, from, to }: Levels): number {
  let sum = 0;
  for (let at = from; at < to; at++) sum += rates[at] * unseen[at];
  return sum;
}

export function distanceToUniformity(levels: Levels, alphabetSize = supportSize(levels)): number {
  const { rates, symbols, from, to } = levels;
  // The excesses over 1/k add up to the shortfalls, those of symbols that never occur included.
  const even = 1 / alphabetSize;
  let excess = 0;
  for (let at = from; at < to; at++)
    if (rates[at] > even) excess += symbols[at] * (rates[at] - even);
  return 2 * excess;
}
