import type { Distribution } from '../optimum/distribution.js';
import { solveOptimum } from '../optimum/optimum.js';
import { type FittedLevel, Levels } from '../smooth/levels.js';
import type { Measure } from '../smooth/measures.js';
import { distinctOf, eventsOf, type Profile } from '../profile/profile.js';
import { unseenMassOf } from './plug-in.js';
import type { EstimateOptions, Flag, SolverReport } from './types.js';

/** A value with its 95% interval, before impossible values are cut off. */
export interface Range {
  value: number;
  lower: number | null;
  upper: number | null;
}

/** What a method makes of a sample. */
export interface Model {
  levels: Levels;
  solver: SolverReport;
  flags: Flag[];
  /** The least probability that was considered, if there was one. */
  minProbability: number | null;
  /** Whether the intervals have any width. */
  isUncertain: boolean;
  /** A `detailed` measure gets every heavy symbol's own probability. */
  rangeOf(measure: Measure, detailed: boolean): Range;
}

/** What plain counting takes the distribution to be. */
export function observedLevels(profile: Profile): Levels {
  const events = eventsOf(profile);
  const levels = new Levels(profile.length);
  for (let row = profile.length - 1; row >= 0; row--)
    levels.add(profile[row][0] / events, profile[row][1], 0);
  return levels;
}

/** The model of a sample that is the whole traffic, or is empty. */
export function exactModel(profile: Profile, options: EstimateOptions): Model {
  const levels = observedLevels(profile);
  const flags = countedContradictions(profile, options);
  const rarest = levels.length > 0 ? levels.rates[levels.to - 1] : 1;
  if (rarest * (1 + 1e-9) < (options.minProbability ?? 0)) flags.push('contradicts-minProbability');
  return {
    levels,
    solver: { method: options.method ?? 'smooth', gap: 0 },
    flags,
    minProbability: flags.includes('contradicts-minProbability')
      ? null
      : (options.minProbability ?? null),
    isUncertain: false,
    rangeOf(measure) {
      const value = measure(levels);
      if (options.method === 'optimum') return { value, lower: null, upper: null };
      return { value, lower: value, upper: value };
    },
  };
}

/** The paper's algorithm, whose one distribution gives no intervals. */
export function optimumModel(profile: Profile, options: EstimateOptions): Model {
  const flags = countedContradictions(profile, options);
  const { epsilon1, epsilon2 } = options;
  const isUsable = !flags.includes('contradicts-minProbability');
  const minProbability = isUsable ? options.minProbability : undefined;
  const { distribution, objective, gap } = solveOptimum(profile, {
    epsilon1,
    epsilon2,
    minProbability,
  });
  const levels = Levels.ofDistribution(withExpectedUnseen(distribution, eventsOf(profile)));
  return {
    levels,
    solver: { method: 'optimum', gap, objective },
    flags,
    minProbability: minProbability ?? null,
    isUncertain: false,
    rangeOf: (measure) => ({ value: measure(levels), lower: null, upper: null }),
  };
}

function withExpectedUnseen(distribution: Distribution, events: number): FittedLevel[] {
  return distribution.map((level) => ({
    ...level,
    unseen: unseenMassOf([level], events) / level.probability,
  }));
}

/** The options that the number of distinct symbols alone rules out. */
function countedContradictions(profile: Profile, options: EstimateOptions): Flag[] {
  const { minProbability = 0, alphabetSize = Infinity } = options;
  const distinct = distinctOf(profile);
  const flags: Flag[] = [];
  if (distinct > alphabetSize) flags.push('contradicts-alphabetSize');
  if (distinct * minProbability > 1 + 1e-9) flags.push('contradicts-minProbability');
  return flags;
}
