import { UsageError } from '../errors.js';
import { pairOf } from '../pml/pair/bands.js';
import { countedParcels, drawParcels, Parcels } from '../pml/pair/parcels.js';
import { pairPosterior, seededNormal } from '../pml/pair/posterior.js';
import { type JointProfile, normalizeJointProfile } from '../profile/profile.js';
import { seededRandom } from '../profile/random.js';
import { divergencesOf } from './drift-divergences.js';
import { intervalOf, quantile } from './drift-interval.js';
import type { DriftEstimates, DriftOptions, DriftPropertyName } from './drift-types.js';
import type { Estimate } from './types.js';

export const DEFAULT_MAX_RATIO = 20;
const DRAWS = 64;

/** Refuses bad options, and fills in the defaults. */
export function resolveDriftOptions({
  unit = 'bits',
  maxRatio = DEFAULT_MAX_RATIO,
}: DriftOptions = {}): Required<DriftOptions> {
  if (unit !== 'bits' && unit !== 'nats') {
    throw new UsageError(`unit must be bits or nats, not ${String(unit)}.`);
  }
  if (!(Number.isFinite(maxRatio) && maxRatio > 1)) {
    throw new UsageError(`maxRatio must be a finite number above 1, not ${maxRatio}.`);
  }
  return { unit, maxRatio };
}

/**
 * Estimates how far the distribution p behind one sample is from the distribution q behind a
 * reference sample. Rows are `[frequency in p, frequency in q, symbols]`.
 */
export function estimateDrift(joint: JointProfile, options: DriftOptions = {}): DriftEstimates {
  const { unit, maxRatio } = resolveDriftOptions(options);
  const profile = normalizeJointProfile(joint, 2);
  const pair = pairOf(profile);
  const flags: string[] = [];
  if (pair.eventsP === 0) flags.push('empty-window');
  if (pair.eventsQ === 0) flags.push('empty-reference');
  if (flags.length > 0) {
    return {
      klDivergence: null,
      totalVariation: null,
      hellingerDistance: null,
      jensenShannonDivergence: null,
      unit,
      maxRatio,
      flags,
    };
  }

  const { noChange, changed } = pairPosterior(pair, DRAWS);
  const noise = { uniform: seededRandom(2), normal: seededNormal(3) };
  const parcels = new Parcels();
  const draws = changed.map((scenario) =>
    divergencesOf(drawParcels(scenario, noise, parcels), maxRatio),
  );
  const counted = countedParcels(pair);
  const observed = divergencesOf(counted, Number.MAX_VALUE);
  const disjoint = new Parcels();
  disjoint.add(1, 0, 1);
  disjoint.add(0, 1, 1);
  const most = divergencesOf(disjoint, maxRatio);

  const estimateOf = (name: DriftPropertyName, scale: number): Estimate => {
    const values = draws.map((draw) => draw[name]);
    const interval = intervalOf(values);
    let value = noChange >= 0.5 ? 0 : quantile(values, (0.5 - noChange) / (1 - noChange));
    if (!pair.overlaps) value = most[name];
    const lower = noChange > 0.025 ? 0 : Math.max(0, interval.lower);
    const upper = Math.min(most[name], Math.max(value, interval.upper));
    const infinite = name === 'klDivergence' && profile.some(([, inQ]) => inQ === 0);
    return {
      value: value * scale,
      lower: lower * scale,
      upper: upper * scale,
      observed: infinite ? null : observed[name] * scale,
    };
  };
  const perNat = unit === 'bits' ? Math.LOG2E : 1;
  if (!pair.overlaps) flags.push('drift-no-overlap');
  return {
    klDivergence: estimateOf('klDivergence', perNat),
    totalVariation: estimateOf('totalVariation', 1),
    hellingerDistance: estimateOf('hellingerDistance', 1),
    jensenShannonDivergence: estimateOf('jensenShannonDivergence', perNat),
    unit,
    maxRatio,
    flags,
  };
}
