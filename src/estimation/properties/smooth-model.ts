import { Ensemble } from '../smooth/ensemble.js';
import { fitSmooth, NEAR_FLOOR, type SmoothFit } from '../smooth/fit.js';
import { coarsen } from '../smooth/heavy.js';
import { Levels, toDistribution } from '../smooth/levels.js';
import type { Profile } from '../profile/profile.js';
import type { Model } from './model.js';
import type { EstimateOptions, Flag } from './types.js';

/** Half an interval, in posterior deviations. It is over 1.96 because no prior is quite right. */
const INTERVAL_DEVIATIONS = 2.2;
/** So much more for the coarsest fits, whose few members and outline miss some of the spread. */
const COARSE_DEVIATIONS = 0.15;
/** The share by which the unseen symbols may be more than fitted, all of them at a stated floor. */
const HIDDEN_AT_FLOOR = 0.2;

/** Approximate PML with intervals. `profile` is normalised and not empty. */
export function smoothModel(profile: Profile, options: EstimateOptions): Model {
  const fit = fitSmooth(profile, options);
  const levels = toDistribution(Levels.of(fit.heavy), fit.light);
  const coarse = new Ensemble(fit, coarsen(fit.heavy), levels);
  let detailed: Ensemble | undefined;
  const overlooked = withOverlookedSymbols(fit, options);

  const deviations =
    INTERVAL_DEVIATIONS +
    COARSE_DEVIATIONS * (fit.sample.coarseness - 1) * Math.sign(fit.light.length);
  const contradictions = fit.contradicted.map((name): Flag => `contradicts-${name}`);
  const isStated = (name: 'minProbability' | 'alphabetSize'): boolean =>
    options[name] !== undefined && !fit.contradicted.includes(name);
  const hasFloor = isStated('minProbability') || options.sampleRate !== undefined;
  const flags = [...contradictions];
  if (fit.sample.events === 1) flags.push('unbounded-support', 'unbounded-entropy');
  else if (!hasFloor) flags.push(...unboundedFlags(fit));
  if (fit.isPoorFit) flags.push('poor-fit');
  return {
    levels,
    solver: { method: 'smooth', gap: fit.gap },
    flags,
    minProbability: isStated('minProbability')
      ? options.minProbability!
      : fit.floorRate / fit.sample.events,
    isUncertain: true,
    rangeOf(measure, isDetailed) {
      const ensemble = isDetailed ? (detailed ??= new Ensemble(fit, fit.heavy, levels)) : coarse;
      const { mean, below, above } = ensemble.spreadOf(measure);
      const shift = overlooked ? measure(overlooked) - measure(levels) : 0;
      return {
        value: mean,
        lower: mean - (shift < 0 ? Math.hypot(deviations * below, shift) : deviations * below),
        upper: mean + (shift > 0 ? Math.hypot(deviations * above, shift) : deviations * above),
      };
    },
  };
}

/**
 * Symbols that the intervals allow for beyond the fit. Real populations crowd at their floor more
 * than any family does, and a sample without singletons may, 1 time in 20, have missed three
 * events' worth of symbols.
 */
function withOverlookedSymbols(fit: SmoothFit, options: EstimateOptions): Levels | null {
  const { sample, floorRate, heavy, light } = fit;
  const withUnseen = (rate: number, symbols: number): Levels =>
    toDistribution(
      Levels.of(heavy),
      Levels.of([...light.list(), { rate, symbols, unseen: symbols }]),
    );
  if (sample.light[0]?.[0] === 1) {
    if (!options.minProbability || fit.contradicted.includes('minProbability')) return null;
    const unseen = light.list().reduce((sum, level) => sum + level.unseen, 0);
    return withUnseen(floorRate, HIDDEN_AT_FLOOR * unseen);
  }
  const rate = Math.max(1, floorRate);
  const room = (options.alphabetSize ?? Infinity) - sample.distinct;
  const symbols = Math.min(room, (3 * (1 - sample.kernel.sampleRate)) / rate);
  return rate > 3 || symbols <= 0 ? null : withUnseen(rate, symbols);
}

/** Which answers are set by the default floor, and would grow if it were lower. */
function unboundedFlags({ members, nearFloorChance, floorRate, sample }: SmoothFit): Flag[] {
  const nearFloor = NEAR_FLOOR * floorRate;
  let mass = 0;
  for (const { openCutoff, light, waryWeight } of members) {
    if (openCutoff >= nearFloor) continue;
    mass += (waryWeight * light.mass(nearFloor)) / sample.events;
  }
  const isOpen = members.some(({ openCutoff, weight }) => openCutoff < Infinity && weight > 0.01);
  if (mass > 0.1 || (sample.distinct === sample.events && isOpen)) {
    return ['unbounded-support', 'unbounded-entropy'];
  }
  return nearFloorChance > 0.025 ? ['unbounded-support'] : [];
}
