// Bytes are not independent draws, but the events that bring them are. So the fit is to the events,
// and a symbol whose rate is r and whose events weigh m each has a share in proportion to r·m.
import type { Visits } from '../bursts/visits.js';
import type { Profile } from '../profile/profile.js';
import { seededRandom } from '../profile/random.js';
import type { Model } from '../properties/model.js';
import { type FittedLevel, Levels } from '../smooth/levels.js';
import { crowdsOf, isLightAt, LIGHT_VISITS, type Crowd } from './crowds.js';
import { sumOver, weighedOf, type Weighed, type WeightRows } from './rows.js';

/** A light symbol with this share of the weight gets no correction, unless others are like it. */
const HUGE_SHARE = 1 / 4;
const REDRAWS = 24;
/** Half an interval, in deviations. It is over 2 because the largest weights are seldom seen. */
const NOISE_DEVIATIONS = 2.5;
/** The same, as a share of what the fit of the events does not explain of the correction. */
const ALLOWANCE = 0.6;
/** A correction that is small beside the noise mostly follows it, and loses up to this share. */
const SWAMPED = 0.6;

/** The mean and deviation of the logarithm of a symbol's rate over its visits. */
type Posterior = [mean: number, deviation: number];

/** What plain counting takes the shares of the weight to be. Empty if nothing weighs anything. */
export function countedLevels(rows: WeightRows): FittedLevel[] {
  const total = sumOver(rows, (row) => row[1] * row.at(-1)!);
  if (total === 0) return [];
  return rows.map((row) => levelOf(row[1] / total, row.at(-1)!));
}

/** A symbol without weight is still one of the symbols. */
function levelOf(probability: number, symbols: number, unseen = 0): FittedLevel {
  return { probability: Math.max(Number.MIN_VALUE, Math.min(1, probability)), symbols, unseen };
}

/** The model of the weight. `events` is that of the events, and `fit` that of the visits, if any. */
export function weightsModel(
  { fit, events }: { fit: Model; events: Model },
  profile: Profile,
  rows: WeightRows,
  visits: Visits | null,
  sampleRate = 0,
): Model {
  const counted = Levels.ofDistribution(countedLevels(rows));
  if (sampleRate === 1) {
    return { ...events, rangeOf: (measure) => events.rangeOf(() => measure(counted), false) };
  }
  const weighed = weighedOf(rows, 0, visits);
  const unweighedRows = profile.map(([f, symbols]) => [f, f, f, 0, f, symbols]);
  const fitted = fit.levels.sorted();
  const posteriors = posteriorsOf(fitted, visits?.profile ?? profile, sampleRate);
  const support = sumOver(fitted, ({ symbols }) => symbols);
  const levelsOf = (crowds: readonly Crowd[]): Levels =>
    Levels.ofDistribution(corrected(crowds, posteriors, support, sampleRate));
  const crowds = crowdsOf(weighed);
  const levels = levelsOf(crowds);
  // Equal weights give these, so with them the estimates are exactly those of the events.
  const unweighed = levelsOf(crowdsOf(weighedOf(unweighedRows, 0, visits)));
  const countedEvents = Levels.ofDistribution(countedLevels(unweighedRows));
  const likeness = likenessOf(weighed);

  const random = seededRandom(4);
  const moved = (crowd: Crowd): Crowd => {
    const variance =
      ((1 - sampleRate) * (crowd.noise - likeness ** 2 / (crowd.visits || Infinity))) /
      crowd.symbols;
    const move = (random() < 0.5 ? -1 : 1) * Math.sqrt(Math.max(0, variance));
    return { ...crowd, weight: crowd.weight * Math.exp(move), logWeight: crowd.logWeight + move };
  };
  const redrawn = Array.from({ length: REDRAWS }, () => levelsOf(crowds.map(moved)));
  const overlooked = levelsOf([...crowds, overlookedCrowd(weighed, sampleRate)]);
  // Stray weight may also all be its own symbols', as plain counting has it.
  const hasStrays = weighed.some((row) => row.weight !== row.counted);
  return {
    ...events,
    levels,
    rangeOf(measure, isDetailed) {
      const range = events.rangeOf(measure, isDetailed);
      const [own, plain] = [measure(levels), measure(unweighed)];
      const noise = Math.sqrt(sumOver(redrawn, (each) => (measure(each) - own) ** 2) / REDRAWS);
      const shift = own - measure(counted);
      const swamped = SWAMPED * (noise && noise ** 2 / (noise ** 2 + shift ** 2));
      const value = own - swamped * shift + likeness * (range.value - plain);
      const correction = shift - likeness * (plain - measure(countedEvents));
      const missed = [measure(overlooked) - own, hasStrays ? own - shift - value : 0];
      const reach = (end: number, side: number): number =>
        Math.hypot(
          Math.max(0, ...missed.map((each) => side * each)),
          likeness * (end - range.value),
          NOISE_DEVIATIONS * noise,
          ALLOWANCE * correction,
        );
      return {
        value,
        lower: range.lower === null ? null : value - reach(range.lower, -1),
        upper: range.upper === null ? null : value + reach(range.upper, 1),
      };
    },
  };
}

/** A symbol that the sample may have missed, with one event of the size that most weight comes in. */
function overlookedCrowd(all: readonly Weighed[], sampleRate: number): Crowd {
  const total = sumOver(all, (row) => row.symbols * row.weight);
  const large = sumOver(all, (row) => row.symbols * row.noise * row.weight ** 2) / total;
  const usual = total / sumOver(all, (row) => row.symbols * row.visits);
  const weight = Math.max(1e-12 * total, (1 - sampleRate) * (large - usual) || 0);
  return { symbols: 1, visits: 0, weight, noise: 0, logWeight: Math.log(weight), laterSize: 1 };
}

/** From 0 to 1: how far the errors of the events' estimates are also those of the weight's. */
function likenessOf(all: readonly Weighed[]): number {
  const weight = sumOver(all, (row) => row.symbols * row.weight);
  const events = sumOver(all, (row) => row.symbols * row.frequency);
  const overlapIn = (rows: readonly Weighed[]): number =>
    sumOver(rows, (row) => row.symbols * Math.min((events * row.weight) / weight, row.frequency)) /
    sumOver(rows, (row) => row.symbols * row.frequency);
  const ofLight = overlapIn(all.filter(({ visits }) => visits <= LIGHT_VISITS));
  return Math.min(overlapIn(all), Number.isNaN(ofLight) ? 1 : ofLight);
}

/** Bayes's rule for each light number of visits, with binomial draws if the events were sampled. */
function posteriorsOf(
  levels: readonly FittedLevel[],
  fitted: Profile,
  sampleRate: number,
): Posterior[] {
  const draws = sumOver(fitted, ([frequency, symbols]) => frequency * symbols);
  const logMiss = sampleRate > 0 ? Math.log1p(-sampleRate) / sampleRate : -1;
  const rates = levels.map(({ probability, symbols }) => {
    const rate = probability * draws;
    return { rate, logRate: Math.log(rate), logOdds: Math.log(symbols) + rate * logMiss };
  });
  return Array.from({ length: LIGHT_VISITS + 1 }, (_, visits): Posterior => {
    if (visits === 0) return [0, 0];
    for (const each of rates)
      each.logOdds += Math.log(Math.max(0, each.rate - (visits - 1) * sampleRate));
    const most = rates.reduce((best, { logOdds }) => Math.max(best, logOdds), -Infinity);
    if (most === -Infinity) return [0, 0];
    const momentOf = (power: number): number =>
      sumOver(
        rates,
        (each) => Math.exp(each.logOdds - most) * (each.logRate - Math.log(visits)) ** power,
      );
    const [all, first, second] = [0, 1, 2].map(momentOf);
    return [first / all, Math.sqrt(Math.max(0, second / all - (first / all) ** 2))];
  });
}

/**
 * A symbol that was seen stands, with its weight, for all that had its luck. Its events that
 * were not seen are added at their likely size.
 */
function corrected(
  crowds: readonly Crowd[],
  posteriors: readonly Posterior[],
  support: number,
  sampleRate: number,
): FittedLevel[] {
  const unsampled = 1 - sampleRate;
  const total = sumOver(crowds, ({ weight }) => weight);
  const totalNoise = sumOver(
    crowds,
    (c) => (c.noise * c.weight * Math.exp(c.logWeight)) / total ** 2,
  );
  const levels: FittedLevel[] = [];
  let asHeavy = 0;
  for (const { symbols, visits, weight, noise, logWeight, laterSize } of crowds) {
    const isLight = isLightAt(visits);
    // One huge flow is no sign of many more like it, so it is taken as it is.
    const doubt = Math.min(1, weight / symbols / total / HUGE_SHARE);
    const trust = isLight ? 1 - Math.min(doubt, 1 / (asHeavy += symbols * visits)) : 1;
    const [mean, deviation] = posteriors[isLight ? Math.round(visits) : 0];
    // Miller and Madow's correction, for the noise that the posterior does not cover.
    const luck = (unsampled * (noise - (isLight ? 1 / visits : 0) - totalNoise)) / 2;
    for (const side of [1, -1]) {
      const later = Math.max(0, Math.exp(mean + side * deviation) - sampleRate) * laterSize;
      const shift = trust * (Math.log(sampleRate + later) - luck);
      const probability = Math.min(1, Math.exp(logWeight + shift) / total);
      const count = weight / total / probability / 2;
      // Good and Turing: the symbols of one visit stand for as much as was missed.
      levels.push(
        levelOf(probability, count, visits < 1.5 && isLight ? trust * unsampled * count : 0),
      );
    }
  }
  const weightless = support - sumOver(levels, ({ symbols }) => symbols);
  return weightless > 0 ? [...levels, levelOf(0, weightless)] : levels;
}
