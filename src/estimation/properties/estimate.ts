import { UsageError } from '../../common/errors.js';
import { withScratch } from '../numeric/allocate.js';
import type { Visits } from '../bursts/visits.js';
import { normalizeProfile, type Profile } from '../profile/profile.js';
import type { WeightRows } from '../weights/rows.js';
import { PROPERTIES, PROPERTY_NAMES, type PropertyName } from './definitions.js';
import { Estimator } from './estimator.js';
import { fitPoints } from './fit-points.js';
import { checkEstimateOptions } from './options.js';
import { probabilityAtRankOf } from './plug-in.js';
import { reportedDistribution } from './reported.js';
import type { Analysis, Estimates, ProfileFit } from './analysis.js';
import type { EstimateOptions, FitPoint } from './types.js';

/** Every built-in property of the distribution behind a profile, each with a 95% interval. */
export function estimate(profile: Profile, options: EstimateOptions = {}): Estimates {
  checkEstimateOptions(options);
  return withScratch(() => estimatesOf(new Estimator(normalizeProfile(profile), options), options));
}

/** `estimate`, with the fitted distribution and how well it matches the profile. Plain data. */
export function analyze(profile: Profile, options: EstimateOptions = {}): Analysis {
  const { estimates, distribution, fit } = fitProfile(profile, options);
  return { estimates, distribution, fit };
}

/** The estimates and fit points of one window. If it has `visits`, the fit is to those. */
export function analyzeWindow(
  profile: Profile,
  visits: Visits | null,
  options: EstimateOptions,
  weights?: WeightRows,
): { estimates: Estimates; fitPoints(this: void): FitPoint[] } {
  checkEstimateOptions(options);
  const rows = normalizeProfile(profile);
  const estimator = new Estimator(rows, options, visits, weights);
  return {
    estimates: estimatesOf(estimator, options),
    fitPoints: () =>
      fitPoints(estimator.visits?.profile ?? rows, estimator.model.levels, options.sampleRate),
  };
}

/** `analyze`, with methods that take further properties from the same fit. */
export function fitProfile(profile: Profile, options: EstimateOptions = {}): ProfileFit {
  checkEstimateOptions(options);
  const rows = normalizeProfile(profile);
  const estimator = new Estimator(rows, options);
  const estimates = estimatesOf(estimator, options);
  const { levels } = estimator.model;
  const property: ProfileFit['property'] = (measure, limits = {}) => {
    if (typeof measure !== 'function') {
      throw new UsageError('A property is a function from a distribution to a number.');
    }
    const result = estimator.property(measure, limits);
    if ([result.value, result.lower, result.upper].every((end) => Number.isFinite(end ?? 0))) {
      return result;
    }
    const need = limits.scale === 'log' ? 'a finite number above 0' : 'a finite number';
    throw new UsageError(`A property must give ${need} for every distribution.`);
  };
  return {
    estimates,
    distribution: reportedDistribution(levels.sorted(), estimates),
    fit: fitPoints(rows, levels, options.sampleRate),
    property,
    renyiEntropy(renyiOrder) {
      checkEstimateOptions({ renyiOrder: renyiOrder ?? NaN });
      return estimator.renyiEntropy(renyiOrder);
    },
    supportCoverage(draws) {
      checkEstimateOptions({ draws: draws ?? NaN });
      return estimator.supportCoverage(draws);
    },
    probabilityAtRank(rank) {
      if (!Number.isInteger(rank) || rank < 1) {
        throw new UsageError(`A rank is a whole number from 1, not ${rank}.`);
      }
      return property((each) => probabilityAtRankOf(each, rank), { min: 0, max: 1 / rank });
    },
  };
}

function estimatesOf(estimator: Estimator, options: EstimateOptions): Estimates {
  const { events, distinct, model, flags } = estimator;
  const { draws = 2 * events, renyiOrder = 2, unit = 'bits' } = options;
  const assumptions = {
    minProbability: model.minProbability,
    alphabetSize: options.alphabetSize ?? null,
    sampleRate: options.sampleRate ?? null,
    draws,
    renyiOrder,
  };
  const properties = {} as Pick<Estimates, PropertyName>;
  for (const name of PROPERTY_NAMES) {
    properties[name] = PROPERTIES[name].estimate(estimator, assumptions);
  }
  return { events, distinct, unit, ...properties, assumptions, solver: model.solver, flags };
}
