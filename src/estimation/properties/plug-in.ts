// Symmetric properties of a known distribution. Entropies are in nats; levels may be in any order.
import type { Distribution } from '../optimum/distribution.js';
import { Levels } from '../smooth/levels.js';
import * as measures from '../smooth/measures.js';

/** Σ p log(1/p). */
export function entropyOf(distribution: Distribution): number {
  return measures.entropy(Levels.ofDistribution(distribution));
}

/** log(Σ p^order) / (1 − order), and its limits at the orders 1 and infinity. */
export function renyiEntropyOf(distribution: Distribution, order: number): number {
  return measures.renyiEntropy(Levels.ofDistribution(distribution), order);
}

/** Entropy over the most that `alphabetSize` symbols can have. One symbol gives 0. */
export function normalizedEntropyOf(
  distribution: Distribution,
  alphabetSize = supportSizeOf(distribution),
): number {
  return measures.normalizedEntropy(Levels.ofDistribution(distribution), alphabetSize);
}

/** The number of symbols. */
export function supportSizeOf(distribution: Distribution): number {
  return measures.supportSize(Levels.ofDistribution(distribution));
}

/** The number of distinct symbols expected in `draws` draws: Σ 1 − (1 − p)^draws. */
export function supportCoverageOf(distribution: Distribution, draws: number): number {
  return measures.supportCoverage(Levels.ofDistribution(distribution), draws);
}

/** The probability that `draws` draws are expected to leave unseen: Σ p (1 − p)^draws. */
export function unseenMassOf(distribution: Distribution, draws: number): number {
  let sum = 0;
  for (const { probability, symbols } of distribution) {
    const missed = probability < 1 ? Math.exp(draws * Math.log1p(-probability)) : 0 ** draws;
    sum += symbols * probability * missed;
  }
  return sum;
}

/** Σ |p − 1/k| over an alphabet of k symbols, from 0 to 2. */
export function distanceToUniformityOf(
  distribution: Distribution,
  alphabetSize = supportSizeOf(distribution),
): number {
  return measures.distanceToUniformity(Levels.ofDistribution(distribution), alphabetSize);
}

/** The probability of the symbol at `rank`, from 1, or 0 past the last. Needs sorted levels. */
export function probabilityAtRankOf(distribution: Distribution, rank: number): number {
  let [passed, mass] = [0, 0];
  for (const { probability, symbols } of distribution) {
    mass +=
      probability * Math.max(0, Math.min(passed + symbols, rank) - Math.max(passed, rank - 1));
    passed += symbols;
  }
  return mass;
}
