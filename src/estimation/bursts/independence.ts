// The test of whether a window's events are independent draws. It takes the events in each slice as
// given, so neither uneven volume nor coarse times can pass for bursts.
import { allocate } from '../numeric/allocate.js';
import { keepWarm } from '../numeric/keep-warm.js';
import { type GapRow, LAG_LIMITS, STEADY_MARKS } from './timing.js';

/**
 * A lag is tested on symbols whose events, spaced just past it, would fit in this many slices. More
 * frequent ones have short gaps anyway, and would add only noise.
 */
const TESTED_SPAN = 48;

// A large window offers more statistics that could be high by chance. These, in deviations, were set
// by simulation to keep its rate of false flags near a small window's.
const OCTAVE_HANDICAP = 0.4;
const LARGE_COUNT_HANDICAP = 0.12;
const SMALL_COUNT = 20;
/** With so few slices in use, the number of short gaps may hardly vary at all. */
const FEW_SLICES = 16;

/**
 * How far symbols' events lie closer together than chance would put them, in standard deviations:
 * the greatest excess of short gaps, over each lag for rare symbols and each octave of frequent ones.
 * Each counted symbol stands for `symbolWeight`. Only a result from `least` to `enough` is exact.
 */
export function clusteringOf(
  rows: readonly GapRow[],
  sliceEvents: readonly number[],
  symbolWeight: number,
  least: number,
  enough: number,
): number {
  const slices = usedSlices(sliceEvents);
  let greatest = -Infinity;
  for (let lagClass = 0; lagClass < LAG_LIMITS.length && greatest < enough; lagClass++) {
    const gaps = new ShortGaps(rows, slices, lagClass);
    const { observed, expected } = gaps;
    const scoreAt = (variance: number): number =>
      scoreOf({ observed, expected, variance }, symbolWeight);
    // The exact variance is most of the work, and seldom matters. It is near the mean at most.
    if (scoreAt(2 * expected) >= enough) return enough;
    if (slices.places.length <= FEW_SLICES || scoreAt(gaps.leastVariance) > least)
      greatest = Math.max(greatest, scoreAt(gaps.variance()));
  }
  for (const excess of greatest < enough ? missedSlices(rows, slices.shares) : [])
    greatest = Math.max(greatest, scoreOf(excess, symbolWeight) - OCTAVE_HANDICAP);
  return greatest;
}

function scoreOf(excess: Excess, symbolWeight: number): number {
  const size = Math.max(1, excess.expected / symbolWeight / SMALL_COUNT);
  return deviationsOf(excess, symbolWeight) - LARGE_COUNT_HANDICAP * Math.log(size);
}

/** The slices that have events: where each is, and its share of the events. */
interface UsedSlices {
  places: number[];
  shares: Float64Array;
}

function usedSlices(sliceEvents: readonly number[]): UsedSlices {
  const places: number[] = [];
  let events = 0;
  for (let slice = 0; slice < sliceEvents.length; slice++) {
    if (sliceEvents[slice] > 0) places.push(slice);
    events += sliceEvents[slice];
  }
  const shares = allocate(places.length);
  for (let at = 0; at < places.length; at++) shares[at] = sliceEvents[places[at]] / events;
  return { places, shares };
}

interface Excess {
  observed: number;
  expected: number;
  variance: number;
}

/** The rare symbols' gaps up to a lag class, beside their exact mean and variance under chance. */
class ShortGaps {
  observed = -0;
  expected = -0;
  /** Well under the variance. Were each gap short by a chance of its own, that would be four times this. */
  leastVariance = -0;
  private readonly lag: number;
  private readonly symbolsByEvents: Float64Array;
  /** The runs that a symbol is expected to have, by its events. */
  private readonly runs: Float64Array;
  /** A run starts at a slice that has an event when the `lag` before it, with this share, have none. */
  private readonly before: Float64Array;

  constructor(
    rows: readonly GapRow[],
    private readonly slices: UsedSlices,
    lagClass: number,
  ) {
    const { places, shares } = slices;
    const lag = (this.lag = LAG_LIMITS[lagClass]);
    const mostEvents = Math.min(STEADY_MARKS - 1, Math.floor(TESTED_SPAN / (lag + 1)));
    const symbolsByEvents = (this.symbolsByEvents = allocate(mostEvents + 1));
    for (const { gaps, events, symbols } of rows) {
      if (events === 1 || events > mostEvents) continue;
      for (let each = 0; each <= lagClass; each++) this.observed += symbols * gaps[each];
      symbolsByEvents[events] += symbols;
    }
    const before = (this.before = allocate(shares.length));
    const runs = (this.runs = allocate(mostEvents + 1));
    for (let at = 0; at < shares.length; at++) {
      for (let other = at - 1; other >= 0 && places[other] >= places[at] - lag; other--)
        before[at] += shares[other];
      for (let events = 1, inside = 1, missing = 1; events <= mostEvents; events++) {
        inside *= 1 - before[at];
        missing *= 1 - before[at] - shares[at];
        runs[events] += inside - missing;
      }
    }
    for (let events = 2; events <= mostEvents; events++) {
      const short = symbolsByEvents[events] * (events - runs[events]);
      this.expected += short;
      this.leastVariance += (short * (runs[events] - 1)) / (events - 1) / 4;
    }
    keepWarm(this);
  }

  /** It takes the chance that each two slices both start a run. */
  variance(): number {
    const { symbolsByEvents, runs, before, lag } = this;
    const { places, shares } = this.slices;
    let variance = 0;
    for (let events = 2; events < runs.length; events++)
      variance += symbolsByEvents[events] * runs[events] * (1 - runs[events]);
    for (let first = 0; first < shares.length; first++) {
      for (
        let second = shares.length - 1;
        second > first && places[second] > places[first] + lag;
        second--
      ) {
        const free = 1 - before[first] - before[second];
        variance += 2 * symbolsInBoth(symbolsByEvents, free, shares[first], shares[second]);
      }
    }
    return variance;
  }
}

/** The symbols expected to have all their events in the share `free`, and some in each of two parts of it. */
function symbolsInBoth(
  symbolsByEvents: Float64Array,
  free: number,
  one: number,
  other: number,
): number {
  let all = 0;
  let withoutOne = 0;
  let withoutOther = 0;
  let withNeither = 0;
  for (let events = symbolsByEvents.length - 1; events > 0; events--) {
    const symbols = symbolsByEvents[events];
    all = (all + symbols) * free;
    withoutOne = (withoutOne + symbols) * (free - one);
    withoutOther = (withoutOther + symbols) * (free - other);
    withNeither = (withNeither + symbols) * (free - one - other);
  }
  return all - withoutOne - withoutOther + withNeither;
}

/** For each octave of frequent symbols, the slices that they could have marked and did not. */
function missedSlices(rows: readonly GapRow[], shares: Float64Array): Iterable<Excess> {
  const logMisses = allocate(shares.length);
  for (let at = 0; at < shares.length; at++) logMisses[at] = Math.log1p(-shares[at]);
  const moments = new Map<number, { mean: number; variance: number }>();
  const octaves = new Map<number, Excess>();
  for (const { events, marks, symbols } of rows) {
    if (events < STEADY_MARKS) continue;
    if (!moments.has(events)) moments.set(events, markMoments(shares, logMisses, events));
    const { mean, variance } = moments.get(events)!;
    const possible = Math.min(events, shares.length);
    const octave = Math.clz32(events);
    const excess = octaves.get(octave) ?? { observed: -0, expected: -0, variance: -0 };
    excess.observed += symbols * (possible - marks);
    excess.expected += symbols * (possible - mean);
    excess.variance += symbols * variance;
    octaves.set(octave, excess);
  }
  return octaves.values();
}

/** The exact mean of a frequent symbol's marks, and their variance for a large count. */
function markMoments(
  shares: Float64Array,
  logMisses: Float64Array,
  events: number,
): { mean: number; variance: number } {
  let mean = 0;
  let variance = 0;
  let overlap = 0;
  for (let at = 0; at < shares.length; at++) {
    const miss = Math.exp(events * logMisses[at]);
    mean += 1 - miss;
    variance += miss * (1 - miss);
    overlap += shares[at] * miss;
  }
  return { mean, variance: variance - events * overlap ** 2 };
}

/** The root of the Poisson deviance, which stays near normal when few are expected. 0 if no excess. */
function deviationsOf({ observed, expected, variance }: Excess, symbolWeight: number): number {
  const count = observed / symbolWeight - 0.5;
  const mean = Math.max(1e-9, expected / symbolWeight);
  if (count <= mean) return 0;
  const dispersion = variance > 1e-9 ? variance / expected : 1;
  return Math.sqrt((2 * Math.max(0, count * Math.log(count / mean) - count + mean)) / dispersion);
}
