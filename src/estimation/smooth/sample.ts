import { allocate } from '../numeric/allocate.js';
import { expectFractions } from '../numeric/keep-warm.js';
import { distinctOf, eventsOf, type Profile } from '../profile/profile.js';
import { Kernel } from './kernel.js';

// Every limit ends a row of the Poisson kernel, so that all samples share their rows.
const USUAL_LIMIT = 29;
export const HIGHEST_LIMIT = 141;
const HIGHER_LIMITS = [43, 54, 73, 88, 113, HIGHEST_LIMIT];
/** Up to so many light symbols cannot tell the coarsest grids from fine ones. Ten times as many get the finest. */
const FEW_SYMBOLS = 400;
export const COARSEST = 2;
/** Without a stated floor, no symbol is expected less often than this, unless the data insists. */
export const DEFAULT_FLOOR_RATE = 1e-3;
/** No family of shapes is trusted to match a row more closely than one part in the root of this. */
const TRUSTED_SYMBOLS = 1e5;

/** A profile, split into the light symbols that the fit explains and the heavy ones above them. */
export interface Sample {
  events: number;
  distinct: number;
  light: Profile;
  heavy: Profile;
  kernel: Kernel;
  /** The light symbols in each row of the kernel. Row 0 is empty. */
  counts: Float64Array;
  /** The rows that have any, and the sum of them. */
  filledRows: number[];
  lightSymbols: number;
  /** From 1 to `COARSEST`: how much wider than for a large sample the grids and bins are. */
  coarseness: number;
  /** How many symbols each counted one stands for, where only a share of them was counted. */
  symbolWeight: number;
  /** No light symbol has a higher rate than this. */
  topRate: number;
  /** The rarest symbols cannot have a higher rate than this. */
  topCutoff: number;
  /** The lowest rate that is considered unless a floor is stated. */
  defaultFloorRate: number;
}

// prettier-ignore
expectFractions({
  events: 0.5, distinct: 0.5, light: [], heavy: [], kernel: null, counts: null, filledRows: [],
  lightSymbols: 0.5, coarseness: 0.5, symbolWeight: 0.5, topRate: 0.5, topCutoff: 0.5, defaultFloorRate: 0.5,
});

/** `profile` is sorted by frequency. `sampleRate` is 0 for independent draws. */
export function splitSample(profile: Profile, sampleRate: number, symbolWeight = 1): Sample {
  const events = eventsOf(profile);
  const limit = chooseLimit(profile, events, sampleRate);
  const firstHeavy = profile.findIndex(([frequency]) => frequency > limit);
  const light = firstHeavy < 0 ? profile : profile.slice(0, firstHeavy);
  const kernel = Kernel.upTo(limit, sampleRate, light.at(-1)?.[0] ?? 0);
  const counts = kernel.count(light);
  const filledRows: number[] = [];
  for (let row = 1; row < kernel.rows; row++) if (counts[row] > 0) filledRows.push(row);
  const lightSymbols = distinctOf(light);
  const topRate = Math.min(events, topRateOf(limit, sampleRate));
  const topCutoff = Math.min(topRate, highestCutoff(light, limit, sampleRate, symbolWeight));
  return {
    events,
    distinct: distinctOf(profile),
    light,
    heavy: profile.slice(light.length),
    kernel,
    counts,
    filledRows,
    lightSymbols,
    coarseness: Math.max(1, COARSEST - Math.max(0, Math.log10(lightSymbols / FEW_SYMBOLS))),
    symbolWeight,
    topRate,
    topCutoff,
    defaultFloorRate: Math.max(sampleRate, Math.min(DEFAULT_FLOOR_RATE, topCutoff / 30)),
  };
}

/** Such samples differ only in their counts and their limit, and so can share tables. */
export function isPlainAndSmall({
  kernel,
  coarseness,
  symbolWeight,
  defaultFloorRate,
}: Sample): boolean {
  const isPlain =
    kernel.sampleRate === 0 && symbolWeight === 1 && defaultFloorRate === DEFAULT_FLOOR_RATE;
  return isPlain && coarseness === COARSEST;
}

export function topRateOf(limit: number, sampleRate: number): number {
  return limit + 4 * Math.sqrt(limit * (1 - sampleRate)) + 2;
}

/** How much of each row's log-likelihood counts when shapes are compared. */
export function trustIn(counts: Float64Array, symbolWeight: number): Float64Array {
  const trust = allocate(counts.length);
  for (let row = 0; row < counts.length; row++)
    trust[row] = 1 / (symbolWeight + counts[row] / TRUSTED_SYMBOLS);
  return trust;
}

/** The highest light frequency. It moves up rather than cut through a crowd of like symbols. */
function chooseLimit(profile: Profile, events: number, sampleRate: number): number {
  const shareNear = (limit: number): number => {
    const reach = 1.5 * Math.sqrt(limit);
    let nearby = 0;
    for (const [frequency, symbols] of profile) {
      if (frequency > limit + reach) break;
      if (frequency > limit - reach) nearby += frequency * symbols;
    }
    return nearby / events;
  };
  const usualShare = shareNear(USUAL_LIMIT);
  // Near a rate of 1 there is little noise to mind, and higher limits would underflow.
  const isCrowded = usualShare > 0.04 && sampleRate < 0.9;
  const clearer = isCrowded ? HIGHER_LIMITS.find((each) => shareNear(each) < usualShare / 5) : null;
  // A symbol with most of the traffic tells nothing about the rest.
  const limit = Math.min(clearer ?? USUAL_LIMIT, events / 2);
  return Kernel.upTo(HIGHEST_LIMIT, 0).rowEnds.findLast((end) => end <= limit)!;
}

/** Robbins's formula gives the mean rate at each frequency, and no mean is below the least rate. */
function highestCutoff(light: Profile, limit: number, sampleRate: number, weight: number): number {
  let cutoff = Infinity;
  let [symbolsSoFar, eventsSoFar] = [0, 0];
  for (const [index, [frequency, symbols]] of light.entries()) {
    const next = light[index + 1]?.[0] === frequency + 1 ? light[index + 1][1] : 0;
    const ratio = (next + 3 * Math.sqrt(next * weight) + 4 * weight) / symbols;
    const slack = 1 + 2 * Math.sqrt(weight / symbols);
    const mean = frequency * sampleRate + (1 - sampleRate) * (frequency + 1) * ratio * slack;
    if (frequency < limit) cutoff = Math.min(cutoff, mean);
    symbolsSoFar += symbols;
    eventsSoFar += frequency * symbols;
  }
  return Math.min(cutoff, (eventsSoFar + 3 * Math.sqrt(eventsSoFar * weight)) / symbolsSoFar || 1);
}
