// One fit, to the profile of visits, read in two ways: for symbols' shares of the events, and for
// how many symbols there are.
import { trafficOf } from '../bursts/traffic.js';
import type { Visits } from '../bursts/visits.js';
import { distinctOf, eventsOf } from '../profile/profile.js';
import { squaredChanges } from '../smooth/ensemble.js';
import type { Levels } from '../smooth/levels.js';
import { type Measure, supportCoverage } from '../smooth/measures.js';
import type { Model, Range } from './model.js';

// All six were tuned on the real streams of docs/accuracy.md. The first four set half an interval.
/** In deviations of the noise of whole visits. It is far over 2 because the largest are seldom seen. */
const NOISE_DEVIATIONS = 4;
/** As a share of the distance from plain counting, if every visit were large. */
const SHARES_ALLOWANCE = 0.6;
const COUNTS_ALLOWANCE = 0.35;
/** The same for each unit of `unevenness`. */
const UNEVENNESS_ALLOWANCE = 5;
const TURNOVER_DEVIATIONS = 7;
const MOST_TURNOVER = 0.8;

/** The model of the events. `counted` is what plain counting takes their distribution to be. */
export function sharesModel(fit: Model, visits: Visits, counted: Levels): Model {
  const { levels, outline, redrawn } = trafficOf(visits, fit.levels);
  return {
    ...fit,
    levels,
    rangeOf(measure, isDetailed) {
      const range = fit.rangeOf(measure, isDetailed);
      const value = range.value + measure(levels) - measure(fit.levels);
      const squares = squaredChanges(measure, redrawn, measure(outline));
      const noise = NOISE_DEVIATIONS * Math.sqrt(squares / redrawn.length);
      const allowance = SHARES_ALLOWANCE * mergedShare(visits) * (value - measure(counted));
      return widened(range, value, Math.hypot(noise, allowance));
    },
  };
}

/** The model of the numbers of symbols. Where it has intervals, its measures are logarithms. */
export function countsModel(fit: Model, visits: Visits): Model {
  const logSeen = Math.log(distinctOf(visits.profile));
  const allowance = Math.hypot(
    COUNTS_ALLOWANCE * Math.sqrt(mergedShare(visits)),
    UNEVENNESS_ALLOWANCE * visits.unevenness,
  );
  return {
    ...fit,
    rangeOf(measure, isDetailed) {
      const range = fit.rangeOf(measure, isDetailed);
      // The allowances were measured out to about four times the symbols seen.
      const reach = Math.min(Math.log(4), Math.abs(range.value - logSeen));
      return widened(range, range.value, allowance * reach);
    },
  };
}

/**
 * The distinct symbols in `draws` events in their real order, as a measure of the visits' fit.
 *
 * Symbols also come and go over longer times than a window shows, and the fewer it holds, the less
 * its returns say of other times. So past one window, the count leans from what a fixed population
 * would give towards growing in proportion.
 */
export function coverageMeasure(visits: Visits, draws: number, events: number): Measure {
  const [seenVisits, windows] = [eventsOf(visits.profile), draws / events];
  const distinct = distinctOf(visits.profile);
  // A population in which most symbols return is closed, however small it is.
  const onceShare = visits.profile[0][0] === 1 ? visits.profile[0][1] / distinct : 0;
  const doubt = onceShare ** 2 * Math.sqrt(mergedShare(visits) / distinct);
  const turnover = windows > 1 ? Math.min(MOST_TURNOVER, TURNOVER_DEVIATIONS * doubt) : 0;
  return (levels) => {
    const fixed = supportCoverage(levels, windows * seenVisits);
    if (turnover === 0) return fixed;
    return fixed ** (1 - turnover) * (windows * supportCoverage(levels, seenVisits)) ** turnover;
  };
}

/** The share of the events that only continue a visit. */
function mergedShare({ eventsPerVisit }: Visits): number {
  return Math.max(0, 1 - 1 / eventsPerVisit);
}

/** A range moved to `value`, with one more independent source of error. */
function widened(range: Range, value: number, halfWidth: number): Range {
  const reach = (end: number): number => Math.hypot(end - range.value, halfWidth);
  return {
    value,
    lower: range.lower === null ? null : value - reach(range.lower),
    upper: range.upper === null ? null : value + reach(range.upper),
  };
}
