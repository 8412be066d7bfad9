import type { Profile } from '../profile/profile.js';
import { findOptimum, tighten } from './certificate.js';
import { type HeavyLevel, heavyLevels } from './heavy.js';
import { type Levels, NO_LEVELS } from './levels.js';
import { type Claim, CONTRADICTION, limitsOf, type SmoothOptions } from './limits.js';
import { LightNoise, type Outline } from './light-noise.js';
import { type Member, membersOf, pool } from './posterior.js';
import { tabledCandidates } from './prior-table.js';
import { quickGap } from './quick-gap.js';
import { isPlainAndSmall, type Sample, splitSample } from './sample.js';
import { searchCandidates } from './search.js';

/** Rates within this factor of an assumed floor owe their place to it, not to the data. */
export const NEAR_FLOOR = 3;

export interface SmoothFit {
  sample: Sample;
  heavy: HeavyLevel[];
  /** The light symbols as fitted: `pooled`, brought within the optimum's allowance. */
  light: Levels;
  /** The mean of the members. */
  pooled: Levels;
  members: Member[];
  outline: Outline;
  /** The chance, under the intervals' prior, that the cut-off is near the floor. */
  nearFloorChance: number;
  /** How far the log-likelihood of `light` is below the optimum, at most. */
  gap: number;
  /** The lowest rate that was considered. */
  floorRate: number;
  /** The options that the data rules out. The fit did without them, but for `sampleRate`. */
  contradicted: Claim[];
  /** No mixture of rates explains the profile. */
  isPoorFit: boolean;
}

/**
 * Approximate PML: the posterior mean over smooth and few-level shapes, held within a certified
 * distance of the optimum. `profile` is normalised and not empty.
 */
export function fitSmooth(profile: Profile, options: SmoothOptions = {}): SmoothFit {
  const sample = splitSample(profile, options.sampleRate ?? 0, options.symbolWeight);
  const { limits, contradicted } = limitsOf(sample, options);
  const floorRate = limits.statedFloorRate ?? sample.defaultFloorRate;
  const hasLight = sample.light.length > 0;
  const isPlain = isPlainAndSmall(sample) && !limits.statedFloorRate && !limits.alphabetSize;
  const noise = new LightNoise(sample);
  let members: Member[] = [];
  let nearFloorChance = 0;
  if (hasLight) {
    const candidates = (isPlain && tabledCandidates(sample)) || searchCandidates(sample, limits);
    const { length, openCutoffs, waryWeights } = candidates;
    for (let at = 0; at < length; at++) {
      if (openCutoffs[at] < NEAR_FLOOR * floorRate) nearFloorChance += waryWeights[at];
    }
    members = membersOf(sample, candidates, noise);
  }
  const pooled = hasLight ? pool(members, sample) : NO_LEVELS;
  const fit: SmoothFit = {
    sample,
    heavy: heavyLevels(sample),
    light: pooled,
    pooled,
    members,
    outline: noise.outline(),
    nearFloorChance,
    gap: NaN,
    floorRate,
    contradicted,
    isPoorFit: false,
  };
  const sole = { weight: 1, waryWeight: 1, openCutoff: Infinity, light: pooled, nudged: [] };
  if (!hasLight) {
    fit.gap = 0;
    members.push(sole);
    return fit;
  }

  const quick = isPlain && members.length > 0 ? quickGap(sample, pooled) : null;
  if (quick !== null) {
    fit.gap = quick;
    return fit;
  }
  // Lower rates than the default floor all look alike to the likelihood.
  const optimum = findOptimum(sample, Math.max(floorRate, sample.defaultFloorRate), pooled);
  if (floorRate > sample.defaultFloorRate && optimum.misfit > CONTRADICTION) {
    const unconstrained = findOptimum(sample, sample.defaultFloorRate, pooled);
    if (optimum.misfit - unconstrained.misfit > CONTRADICTION) {
      const other = fitSmooth(profile, { ...options, minProbability: undefined });
      other.contradicted.unshift('minProbability');
      return other;
    }
  }
  if (members.length === 0) {
    fit.pooled = fit.outline.levels = sole.light = optimum.levels;
    members.push(sole);
  }
  const { levels, gap } = tighten(sample, fit.pooled, optimum);
  fit.light = levels;
  fit.gap = gap / sample.symbolWeight;
  fit.isPoorFit = optimum.misfit > CONTRADICTION + sample.kernel.rows;
  if (fit.isPoorFit && options.sampleRate && !contradicted.includes('sampleRate')) {
    contradicted.push('sampleRate');
  }
  return fit;
}
