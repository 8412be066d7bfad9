import type { Profile } from '../../profile/profile.js';
import { findOptimum, type Optimum, tighten } from './certificate.js';
import { heavyLevels } from './heavy.js';
import type { RateLevel } from './levels.js';
import { type Member, membersOf, pool } from './posterior.js';
import { type Sample, splitSample } from './sample.js';
import { type Limits, searchCandidates } from './search.js';

/** An option is contradicted when it costs this many nats: odds of about 1 in 100,000. */
const CONTRADICTION = 10;

export interface SmoothOptions {
  minProbability?: number;
  alphabetSize?: number;
  /** Below 1. */
  sampleRate?: number;
}

export interface SmoothFit {
  sample: Sample;
  heavy: RateLevel[];
  /** The light symbols as fitted: `pooled`, brought within the optimum's allowance. */
  light: RateLevel[];
  /** The mean of the members. */
  pooled: RateLevel[];
  members: Member[];
  /** How far the log-likelihood of `light` is below the optimum, at most. */
  gap: number;
  /** The lowest rate that was considered. */
  floorRate: number;
  /** The options that the data rules out. The fit did without them, but for `sampleRate`. */
  contradicted: (keyof SmoothOptions)[];
  /** No mixture of rates explains the profile. */
  isPoorFit: boolean;
}

/**
 * Approximate PML: the posterior mean over smooth and few-level shapes, held within a certified
 * distance of the optimum. `profile` is normalised and not empty.
 */
export function fitSmooth(profile: Profile, options: SmoothOptions = {}): SmoothFit {
  const sample = splitSample(profile, options.sampleRate ?? 0);
  const { limits, optimum, contradicted } = reconcile(sample, options);
  const known = {
    sample,
    heavy: heavyLevels(sample),
    floorRate: limits.statedFloorRate ?? sample.defaultFloorRate,
  };
  if (!optimum) {
    const members = [{ weight: 1, cutoff: Infinity, light: [], nudged: [] }];
    return { ...known, light: [], pooled: [], members, gap: 0, contradicted, isPoorFit: false };
  }
  const members = membersOf(sample, searchCandidates(sample, limits));
  if (members.length === 0) {
    members.push({ weight: 1, cutoff: Infinity, light: optimum.levels, nudged: [] });
  }
  const pooled = pool(members);
  const { levels: light, gap } = tighten(sample, pooled, optimum);
  const isPoorFit = optimum.misfit > CONTRADICTION + sample.kernel.rows;
  if (isPoorFit && options.sampleRate !== undefined) contradicted.push('sampleRate');
  return { ...known, light, pooled, members, gap, contradicted, isPoorFit };
}

/** The fitted rates of all symbols, seen and unseen, from the highest down. */
export function fitSmoothRates(profile: Profile, options: SmoothOptions = {}): RateLevel[] {
  const { heavy, light } = fitSmooth(profile, options);
  return [...heavy, ...light].sort((a, b) => b.rate - a.rate);
}

/** Drops the options that the data rules out, and finds the optimum under the others. */
function reconcile(
  sample: Sample,
  { minProbability, alphabetSize }: SmoothOptions,
): { limits: Limits; optimum: Optimum | null; contradicted: SmoothFit['contradicted'] } {
  const { sampleRate } = sample.kernel;
  const contradicted: SmoothFit['contradicted'] = [];
  const limits: Limits = { statedFloorRate: sampleRate || null, alphabetSize: null };
  const optimumFrom = (floorRate: number): Optimum | null =>
    sample.light.length > 0 ? findOptimum(sample, Math.max(floorRate, lowestRate(sample))) : null;

  let optimum: Optimum | null | undefined;
  if (minProbability !== undefined) {
    let floorRate = minProbability * sample.events;
    if (sampleRate) floorRate = sampleRate * Math.max(1, Math.round(floorRate / sampleRate));
    let holds = minProbability * sample.distinct <= 1 + 1e-9 && !isTooRare(sample, floorRate);
    if (holds) optimum = optimumFrom(floorRate);
    if (optimum && optimum.misfit > CONTRADICTION) {
      holds = optimum.misfit - optimumFrom(0)!.misfit < CONTRADICTION;
    }
    if (holds) limits.statedFloorRate = floorRate;
    else [optimum] = [undefined, contradicted.push('minProbability')];
  }
  if (optimum === undefined) optimum = optimumFrom(0);

  if (alphabetSize !== undefined) {
    if (sample.distinct + fewestUnseen(sample) <= alphabetSize) limits.alphabetSize = alphabetSize;
    else contradicted.push('alphabetSize');
  }
  return { limits, optimum, contradicted };
}

/** Lower rates than this all look alike to the likelihood. */
function lowestRate({ kernel, defaultFloorRate }: Sample): number {
  return kernel.sampleRate || defaultFloorRate;
}

/** Whether the least frequent symbol was seen far too seldom to have this rate. */
function isTooRare({ light, heavy, distinct }: Sample, rate: number): boolean {
  const [frequency] = light[0] ?? heavy[0];
  const surprise = rate - frequency - frequency * Math.log(rate / frequency);
  return frequency < rate && surprise > CONTRADICTION + Math.log(distinct);
}

/** Chao's lower bound on the unseen symbols, with the counts moved four deviations against it. */
function fewestUnseen({ counts, kernel, symbolWeight }: Sample): number {
  if (kernel.rows < 3) return 0;
  const singletons = counts[1] - 4 * Math.sqrt(counts[1] * symbolWeight);
  const doubletons = counts[2] + 4 * Math.sqrt(counts[2] * symbolWeight) + 8 * symbolWeight;
  const odds = kernel.sampleRate / (1 - kernel.sampleRate);
  return singletons > 0 ? Math.floor(singletons ** 2 / (2 * doubletons + odds * singletons)) : 0;
}
