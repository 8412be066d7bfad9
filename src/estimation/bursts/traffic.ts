// From the fitted rates of visits to the distribution of events. A symbol with rate r, whose visits
// bring m events each, has probability r·m/n.
import { Levels, NO_LEVELS, toDistribution } from '../smooth/levels.js';
import { supportSize } from '../smooth/measures.js';
import { allocate } from '../numeric/allocate.js';
import { keepWarm } from '../numeric/keep-warm.js';
import { eventsOf } from '../profile/profile.js';
import { seededRandom } from '../profile/random.js';
import { STEADY_MARKS } from './timing.js';
import type { Visits } from './visits.js';

const REDRAWS = 12;
/** Probabilities within one part in this many share a level. */
const LEVELS_PER_E_FOLD = 12;
/**
 * A fit that reaches below this many events a window owes that to a handful of returns, which bursts
 * make hard to count. Such rates are discounted where the fit also offers higher ones. Tuned.
 */
const FAINT_RATE = 0.025;
/** The prior on the power of `sizePowerOf`, whose mean is 0. Tight, as small windows lose by it. */
const SIZE_POWER_DEVIATION = 0.06;
const MOST_SIZE_POWER = 1.5;
/** The prior symbols at a crowd's own rate, in case rounding left the fit none near it. */
const OWN_SYMBOLS = 1e-3;

let signs = new Int8Array();

export interface Traffic {
  levels: Levels;
  /** The same with one level for each crowd, and that again had chance brought more of some visits and fewer of others. */
  outline: Levels;
  redrawn: Levels[];
}

/** Symbols with about the same number of visits, of about the same size. */
interface Crowd {
  symbols: number;
  visits: number;
  events: number;
}

/** The rates that a crowd's symbols may have. The levels' symbols are their weights. */
interface Posterior {
  levels: Levels;
  meanLogRate: number;
}

/** `fitted` is the distribution behind `visits.profile`. */
export function trafficOf(visits: Visits, fitted: Levels): Traffic {
  const crowds = crowdsOf(visits);
  const allVisits = eventsOf(visits.profile);
  const { posteriors, different } = posteriorsOf(crowds, fitted, allVisits);
  const sizePower = sizePowerOf(crowds, posteriors);
  for (const { levels } of different) tilt(levels, sizePower);
  let allEvents = 0;
  for (const { events } of crowds) allEvents += events;
  let lowest = 1;
  for (let at = fitted.from; at < fitted.to; at++)
    lowest = Math.min(lowest, fitted.rates[at] * allVisits);
  const buckets = new Buckets(Math.log(lowest), Math.log(allEvents) + 6);
  const logRates = allocate(crowds.length);
  for (let index = 0; index < crowds.length; index++)
    logRates[index] = buckets.add(crowds[index], posteriors[index], FAINT_RATE * visits.burstiness);
  const order = crowds.map((_, index) => index).sort((a, b) => logRates[b] - logRates[a]);

  const outline = new Levels(crowds.length + 1);
  const deviations = allocate(crowds.length);
  for (const index of order) {
    const crowd = crowds[index];
    // The fit's own intervals have the noise of visits that are single events.
    const deviation = Math.sqrt(Math.max(0, 1 / crowd.visits - 1 / crowd.events));
    deviations[outline.length] = Math.min(0.9, deviation);
    const rate = Math.exp(logRates[index]);
    const symbols = crowd.events / rate;
    outline.add(rate, symbols, missedBy(crowd) * symbols, logRates[index]);
  }
  const support = supportSize(fitted);
  drawSigns(REDRAWS * crowds.length);
  const redrawn: Levels[] = [];
  while (redrawn.length < REDRAWS)
    redrawn.push(withSupport(moved(outline, deviations, redrawn.length), support));
  return {
    levels: withSupport(buckets.levels(), support),
    outline: withSupport(outline, support),
    redrawn,
  };
}

function tilt({ symbols, logRates, from, to }: Levels, power: number): void {
  for (let at = from; at < to; at++) symbols[at] *= Math.exp(power * logRates[at]);
}

/** Every window takes the same ones, so they are kept. */
function drawSigns(count: number): void {
  if (signs.length >= count) return;
  const random = seededRandom(3);
  signs = new Int8Array(2 * count).map(() => (random() < 0.5 ? -1 : 1));
}

/** Each level's symbols, more or fewer by their relative deviation. */
function moved(levels: Levels, deviations: Float64Array, draw: number): Levels {
  const first = draw * levels.length;
  const copy = new Levels(levels.length + 1).addAll(levels);
  const { symbols, unseen, from, to } = copy;
  for (let at = from; at < to; at++) {
    const factor = 1 + signs[first + at - from] * deviations[at - from];
    symbols[at] *= factor;
    unseen[at] *= factor;
  }
  return copy;
}

/** Good and Turing: the symbols of one visit stand for as much traffic as was missed. */
function missedBy({ visits, symbols }: Crowd): number {
  return visits === symbols ? 1 : 0;
}

/** Events, by the logarithm of their symbols' rates. */
class Buckets {
  /** For each: the events, their sum of log rates, and the events that stand for unseen symbols. */
  private readonly sums: Float64Array;

  constructor(
    private readonly lowest: number,
    highest: number,
  ) {
    this.sums = allocate(3 * Math.ceil((highest - lowest) * LEVELS_PER_E_FOLD));
    keepWarm(this);
  }

  /** Shares out a crowd's events, and turns rates of visits into rates of events. Gives their mean logarithm. */
  add(crowd: Crowd, { levels }: Posterior, faintRate: number): number {
    const { sums, lowest } = this;
    const { rates, logRates, symbols, from, to } = levels;
    const size = crowd.events / crowd.visits;
    const logSize = Math.log(size);
    const missed = missedBy(crowd);
    const faint = faintRate / size;
    let total = 0;
    for (let at = from; at < to; at++) total += (symbols[at] * rates[at]) / (rates[at] + faint);
    let meanLogRate = 0;
    for (let at = from; at < to; at++) {
      const share = (symbols[at] * rates[at]) / ((rates[at] + faint) * total);
      const logRate = logRates[at] + logSize;
      meanLogRate += share * logRate;
      if (share <= 1e-4) continue;
      const bucket = Math.min(sums.length - 3, 3 * (((logRate - lowest) * LEVELS_PER_E_FOLD) | 0));
      sums[bucket] += share * crowd.events;
      sums[bucket + 1] += share * crowd.events * logRate;
      sums[bucket + 2] += share * crowd.events * missed;
    }
    return meanLogRate;
  }

  /** With room for one more. */
  levels(): Levels {
    const { sums } = this;
    const levels = new Levels(((sums.length / 3) | 0) + 1);
    for (let at = sums.length - 3; at >= 0; at -= 3) {
      if (sums[at] === 0) continue;
      const logRate = sums[at + 1] / sums[at];
      const rate = Math.exp(logRate);
      levels.add(rate, sums[at] / rate, sums[at + 2] / rate, logRate);
    }
    return levels;
  }
}

function crowdsOf({ rows }: Visits): Crowd[] {
  const crowds = new Map<number, Crowd>();
  for (const { events, visits, symbols } of rows) {
    // Above 25, visits are binned by 0.4 deviations of their noise.
    const visitsBin = visits <= 25 ? visits : Math.round(5 * Math.sqrt(visits));
    const key = 256 * visitsBin + Math.round(3 * Math.log(events / visits));
    let crowd = crowds.get(key);
    if (!crowd) crowds.set(key, (crowd = { symbols: -0, visits: -0, events: -0 }));
    crowd.symbols += symbols;
    crowd.visits += symbols * visits;
    crowd.events += symbols * events;
  }
  return [...crowds.values()];
}

/** Bayes's rule for the visit rate of each crowd's symbols. */
function posteriorsOf(
  crowds: readonly Crowd[],
  fitted: Levels,
  allVisits: number,
): { posteriors: Posterior[]; different: Iterable<Posterior> } {
  const logSymbols = allocate(fitted.length);
  for (let at = fitted.from; at < fitted.to; at++)
    logSymbols[at - fitted.from] = Math.log(fitted.symbols[at]);
  const known = new Map<number, Posterior>();
  const posteriors: Posterior[] = [];
  for (const crowd of crowds) {
    const visits = Math.fround(crowd.visits / crowd.symbols);
    let posterior = known.get(visits);
    if (!posterior)
      known.set(visits, (posterior = posteriorOf(visits, fitted, logSymbols, allVisits)));
    posteriors.push(posterior);
  }
  return { posteriors, different: known.values() };
}

function posteriorOf(
  visits: number,
  fitted: Levels,
  logSymbols: Float64Array,
  allVisits: number,
): Posterior {
  const { rates, logRates, from, to } = fitted;
  const logVisits = Math.log(visits);
  const logAll = Math.log(allVisits);
  let total = visits > 1 ? OWN_SYMBOLS : 1e-12;
  let logSum = total * logVisits;
  const levels = new Levels(to - from + 1);
  levels.add(visits, total, 0, logVisits);
  for (let at = from; at < to; at++) {
    const rate = rates[at] * allVisits;
    const logRate = logRates[at] + logAll;
    const logWeight = logSymbols[at - from] - rate + visits * (logRate - logVisits + 1);
    if (logWeight < -12) continue;
    const weight = Math.exp(logWeight);
    levels.rates[levels.to] = rate;
    levels.logRates[levels.to] = logRate;
    levels.symbols[levels.to++] = weight;
    total += weight;
    logSum += weight * logRate;
  }
  const meanLogRate = logSum / total;
  if (visits < STEADY_MARKS) return { levels, meanLogRate };
  // A heavy symbol keeps one probability, or slivers of it would pass for the most probable.
  return {
    levels: Levels.of([{ rate: Math.exp(meanLogRate), symbols: 1, unseen: 0 }]),
    meanLogRate,
  };
}

/**
 * The power of a symbol's rate that its visits' size grows with: a regression, drawn towards 0 by
 * its own standard error. Where frequent symbols make larger visits, a large one is less likely rare.
 */
function sizePowerOf(crowds: readonly Crowd[], posteriors: readonly Posterior[]): number {
  let allVisits = 0;
  let allEvents = 0;
  let logSum = 0;
  for (let index = 0; index < crowds.length; index++) {
    if (isHeavy(crowds[index])) continue;
    allVisits += crowds[index].visits;
    allEvents += crowds[index].events;
    logSum += crowds[index].visits * posteriors[index].meanLogRate;
  }
  let spread = 0;
  let residuals = 0;
  let variance = 0;
  for (let index = 0; index < crowds.length; index++) {
    if (isHeavy(crowds[index])) continue;
    const { symbols, visits, events } = crowds[index];
    const distance = posteriors[index].meanLogRate - logSum / allVisits;
    const residual = ((events * allVisits) / allEvents - visits) * distance;
    spread += visits * distance * distance;
    residuals += residual;
    variance += (residual * residual) / symbols;
  }
  const power = (residuals * spread) / (spread ** 2 + variance / SIZE_POWER_DEVIATION ** 2);
  return Math.max(-MOST_SIZE_POWER, Math.min(MOST_SIZE_POWER, power || 0));
}

function isHeavy({ visits, symbols }: Crowd): boolean {
  return visits >= STEADY_MARKS * symbols;
}

/** The distribution in which the symbols that were discounted have a place again, with next to no traffic. */
function withSupport(levels: Levels, support: number): Levels {
  const symbols = support - supportSize(levels);
  if (symbols > 0) levels.add(levels.rates[levels.to - 1] / 1000, symbols, symbols);
  return toDistribution(NO_LEVELS, levels);
}
