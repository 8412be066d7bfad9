import type { Visits } from '../bursts/visits.js';
import type { Distribution } from '../optimum/distribution.js';
import { keepWarm } from '../numeric/keep-warm.js';
import { Levels } from '../smooth/levels.js';
import { type Measure, renyiEntropy, supportCoverage, supportSize } from '../smooth/measures.js';
import { distinctOf, eventsOf, type Profile } from '../profile/profile.js';
import { countedLevels, weightsModel } from '../weights/model.js';
import type { WeightRows } from '../weights/rows.js';
import { blockinessOf, blockModel } from './block-model.js';
import { countsModel, coverageMeasure, sharesModel } from './bursty-model.js';
import { exactModel, type Model, observedLevels, optimumModel } from './model.js';
import { smoothModel } from './smooth-model.js';
import type { Estimate, EstimateOptions, Flag, PropertyOptions } from './types.js';

/** With fewer events than this, the prior has as much say as the data. */
const FEW_EVENTS = 30;

interface SupportBounds extends PropertyOptions {
  /** The data gives no upper end, so the interval runs to `max`, or has none. */
  isUnbounded?: boolean;
  /** The most that agrees with the estimated support size. The interval may go higher. */
  maxValue?: number;
  /** The property is a number of symbols, whatever their shares of the events. */
  isCount?: boolean;
}

/** Turns one fit into estimates that are all possible. */
export class Estimator {
  readonly events: number;
  readonly distinct: number;
  /** The one fit: to the events, or to the visits of a bursty window. */
  readonly model: Model;
  readonly flags: Flag[];
  readonly supportSize: Estimate;
  private readonly observed: Levels;
  /** The same by weight, if there are weights. Empty if they are all 0. */
  private readonly observedShares: Levels;
  /** Null unless the fit is to visits. That of a sample is always to its events. */
  readonly visits: Visits | null;
  private readonly shares: Model;
  private readonly counts: Model;
  private entropy: Estimate | undefined;
  /** The stated size, unless more symbols than that were seen. */
  readonly alphabetSize: number | undefined;
  readonly maxSupport: number;
  private readonly unitsPerNat: number;

  /** `profile` is normalised, and `options` are checked. */
  constructor(
    profile: Profile,
    options: EstimateOptions,
    bursts: Visits | null = null,
    weights: WeightRows = [],
  ) {
    this.events = eventsOf(profile);
    this.distinct = distinctOf(profile);
    this.observed = observedLevels(profile);
    this.unitsPerNat = options.unit === 'nats' ? 1 : Math.LOG2E;
    const isExact = this.events === 0 || options.sampleRate === 1;
    const makeModel = options.method === 'optimum' ? optimumModel : smoothModel;
    const visits = (this.visits = options.sampleRate ? null : bursts);
    const fitted = visits?.profile ?? profile;
    this.model = (isExact ? exactModel : makeModel)(fitted, options);
    this.shares = visits ? sharesModel(this.model, visits, this.observed) : this.model;
    this.counts = visits ? countsModel(this.model, visits) : this.model;
    const blockiness =
      bursts && options.sampleRate ? blockinessOf(profile, bursts, options.sampleRate) : 0;
    if (bursts && blockiness > 0) {
      const ofVisits = smoothModel(bursts.profile, options);
      this.counts = blockModel(this.model, ofVisits, blockiness);
      // The shares' model takes visits for a small part of the traffic. Nearer to all of it, little is unseen.
      const ofShares = sharesModel(ofVisits, bursts, this.observed);
      this.shares = blockModel(this.model, ofShares, blockiness * (1 - options.sampleRate!));
    }
    this.observedShares =
      weights.length > 0 ? Levels.ofDistribution(countedLevels(weights)) : this.observed;
    if (weights.length > 0 && this.observedShares.length > 0) {
      const models = { fit: this.model, events: this.shares };
      this.shares = weightsModel(models, profile, weights, visits, options.sampleRate);
    }

    const { alphabetSize, minProbability } = options;
    this.alphabetSize = (alphabetSize ?? 0) >= this.distinct ? alphabetSize : undefined;
    const hasFloor = minProbability && !this.model.flags.includes('contradicts-minProbability');
    const mostAboveFloor = hasFloor ? Math.floor((1 + 1e-9) / minProbability) : Infinity;
    this.maxSupport = Math.min(this.alphabetSize ?? Infinity, mostAboveFloor);
    const isComplete = isExact && this.events > 0;
    this.flags = [
      ...(isComplete ? [] : shapeFlags(fitted, eventsOf(fitted), this.distinct)),
      ...this.model.flags,
    ];
    if (this.events > 0 && this.observedShares.length === 0) this.flags.push('zero-weight');
    this.supportSize = this.estimate(supportSize, {
      scale: 'log',
      isCount: true,
      min: this.distinct,
      max: this.maxSupport,
      isUnbounded: this.has('unbounded-support'),
    });
    keepWarm(this);
  }

  renyiEntropy(order: number): Estimate {
    // Low orders hang on the rarest symbols, as support size does.
    const isUnbounded = this.has(order < 0.75 ? 'unbounded-support' : 'unbounded-entropy');
    const onlySingletons = this.has('only-singletons') && this.has('unbounded-entropy');
    const estimate = this.estimate((levels) => this.unitsPerNat * renyiEntropy(levels, order), {
      min: order === 0 ? this.unitsPerNat * Math.log(Math.max(1, this.distinct)) : 0,
      max: this.unitsPerNat * Math.log(this.maxSupport),
      maxValue: this.unitsPerNat * Math.log(Math.max(1, this.supportSize.value)),
      isUnbounded: order <= 1 ? isUnbounded : onlySingletons,
    });
    if (order === 1) this.entropy = estimate;
    if (this.shares === this.model || order === 1) return estimate;
    // Weighing moves each order by its own amount, which could put them out of order.
    const entropy = (this.entropy ?? this.renyiEntropy(1)).value;
    const value = (order > 1 ? Math.min : Math.max)(estimate.value, entropy);
    const { lower, upper, observed } = estimate;
    return {
      value,
      lower: lower && Math.min(lower, value),
      upper: upper && Math.max(upper, value),
      observed,
    };
  }

  supportCoverage(draws: number): Estimate {
    const { visits, events } = this;
    const observed = Math.min(draws, supportCoverage(this.observed, draws));
    // In fewer draws than the sample had, plain counting can be too high: by chance, or by bursts.
    const min = draws >= events ? observed : Math.min(1, observed);
    const max = Math.min(draws, this.maxSupport);
    const measure: Measure = visits
      ? coverageMeasure(visits, draws, events)
      : (levels) => supportCoverage(levels, draws);
    const isUnbounded = this.has('unbounded-entropy') && draws > 30 * events;
    const maxValue = this.supportSize.value;
    const estimate = this.estimate(measure, {
      scale: 'log',
      isCount: true,
      min,
      max,
      maxValue,
      isUnbounded,
    });
    const value = Math.max(estimate.value, visits ? min : observed);
    const upper = estimate.upper === null ? null : Math.max(estimate.upper, value);
    return { value, lower: estimate.lower, upper, observed };
  }

  /** A property that may look at the levels' order, or at single heavy symbols. */
  property(measure: (distribution: Distribution) => number, options: PropertyOptions): Estimate {
    return this.estimate((levels) => measure(levels.sorted()), options, true);
  }

  has(flag: Flag): boolean {
    return this.flags.includes(flag);
  }

  /** A measure's posterior mean and interval, within the values that are possible. */
  estimate(measure: Measure, limits: SupportBounds, isDetailed = false): Estimate {
    const { scale = 'linear', min = -Infinity, max = Infinity, isUnbounded = false } = limits;
    const possible = (value: number): number => Math.max(min, Math.min(max, value)) + 0;
    if (!limits.isCount && this.has('zero-weight'))
      return { value: 0, lower: 0, upper: 0, observed: 0 };
    const plain = measure(limits.isCount ? this.observed : this.observedShares);
    const observed = Number.isFinite(plain) ? possible(plain) : null;
    // A count that is known exactly, or may be 0, does not go through logarithms.
    const isLog = scale === 'log' && this.model.isUncertain && max > 0;
    const range = (limits.isCount ? this.counts : this.shares).rangeOf(
      isLog ? (each) => Math.log(measure(each)) : measure,
      isDetailed,
    );
    const endAt = (end: number | null): number | null =>
      end === null ? null : possible(isLog ? Math.exp(end) : end);
    const lower = endAt(range.lower);
    const upper = endAt(range.upper);
    const openEnd = max < Infinity ? max : null;
    const isOpen = upper !== null && (isUnbounded || (this.events === 0 && max > 0));
    const value = Math.min(endAt(range.value)!, limits.maxValue ?? Infinity);
    return {
      value,
      lower: lower && Math.min(lower, value),
      upper: isOpen ? openEnd : upper,
      observed,
    };
  }
}

function shapeFlags(profile: Profile, events: number, distinct: number): Flag[] {
  if (events === 0) return ['empty-window'];
  const flags: Flag[] = [];
  if (events < FEW_EVENTS) flags.push('few-events');
  if (distinct === 1) flags.push('one-symbol');
  if (distinct === events) flags.push('only-singletons');
  if (profile[0][0] > 1) flags.push('no-singletons');
  return flags;
}
