import { withScratch } from '../../../estimation/numeric/allocate.js';
import { eventsOf } from '../../../estimation/profile/profile.js';
import { fitSmooth } from '../../../estimation/smooth/fit.js';
import type { RateLevel } from '../../../estimation/smooth/levels.js';
import type { WindowResult } from '../../results/record.js';
import { eventsOfArrivals, type MemoryReport, type Past } from './arrivals.js';

/** The flag of a window whose newcomers were counted in a sample of the symbols. */
export const NEWCOMERS_SAMPLED = 'newcomers-sampled';
/** The flag of a group that got no newcomers, as its window had too many groups. */
export const NEWCOMERS_SKIPPED = 'newcomers-skipped';
/** A fit of fewer draws says no more than their singletons do, and small groups can be many. */
const LEAST_FITTED_DRAWS = 100;
/** Where nearly every symbol is new, the few remembered ones say little of the window's size. */
const LEAST_SEEN_MASS = 0.1;

type UnseenLevels = readonly Omit<RateLevel, 'symbols'>[];
const FITS = new WeakMap<Past, UnseenLevels>();

/** Adds a window's newcomers, beside the number that the PML fit of the remembered windows expects. */
export function withNewcomers(result: WindowResult, memory?: MemoryReport | null): WindowResult {
  if (memory === undefined) return result;
  const { record } = result;
  const flagged = (flag: string): string[] => [...record.flags, flag].sort();
  if (memory === null)
    return { ...result, record: { ...record, flags: flagged(NEWCOMERS_SKIPPED) } };
  const { arrivals, past } = memory;
  const { fresh, windows, maxWindows } = arrivals;
  const draws = eventsOf(past.profile);
  const levels = unseenLevels(past, draws, record.events / arrivals.pastEvents);
  // A symbol that the past missed, at a rate of r in it, shows up with chance 1 − e^(−r × size).
  const expectedIn = (events: number): number =>
    levels.reduce(
      (sum, { rate, unseen }) =>
        sum - past.standsFor * unseen * Math.expm1((-rate * events) / arrivals.pastEvents),
      0,
    );
  const unseenMass = levels.reduce((sum, { rate, unseen }) => sum + (rate * unseen) / draws, 0);
  // Only events of remembered symbols tell the size of the ordinary traffic under a flood.
  const share = fresh.events && fresh.events / eventsOfArrivals(arrivals);
  const ordinaryEvents =
    (record.events * (1 - (arrivals.freshEventShare ?? share))) /
    Math.max(LEAST_SEEN_MASS, 1 - unseenMass);
  const newcomers = {
    distinct: Math.min(fresh.symbols, record.distinct),
    share,
    expected: Math.min(expectedIn(record.events), record.events),
    windows,
    complete: windows >= maxWindows,
    topSymbols: fresh.topSymbols,
  };
  const flags = arrivals.isSampled ? flagged(NEWCOMERS_SAMPLED) : record.flags;
  return {
    ...result,
    // With nothing remembered every symbol is new, which says nothing about the traffic.
    record: windows === 0 ? record : { ...record, flags, newcomers },
    arrivals: { ...arrivals, expectedAlongside: expectedIn(ordinaryEvents) },
  };
}

/** `size` is the window's, as a multiple of the past's. */
function unseenLevels(past: Past, draws: number, size: number): UnseenLevels {
  const symbolsSeen = (times: number): number => past.profile.find(([f]) => f === times)?.[1] ?? 0;
  const singletons = symbolsSeen(1);
  // One rate gets the first two terms of Good and Toulmin's series right. A fit is made only if
  // the third is not lost in the noise of counting.
  const third = symbolsSeen(3) * size ** 3;
  if (
    draws >= LEAST_FITTED_DRAWS &&
    (size > 1 || third > Math.sqrt((singletons * size) / past.standsFor) / 2)
  ) {
    if (!FITS.has(past))
      FITS.set(
        past,
        withScratch(() => fitSmooth(past.profile).light.list()),
      );
    return FITS.get(past)!;
  }
  // Good and Turing's unseen mass, at the one rate that Chao's estimator assumes.
  const rate = (2 * (symbolsSeen(2) + 1)) / singletons;
  return singletons === 0 ? [] : [{ rate, unseen: singletons / rate }];
}
