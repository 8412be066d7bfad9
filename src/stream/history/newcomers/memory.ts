import { NAMED_ONE_IN } from '../../../estimation/profile/symbol-names.js';
import { heaviestFirst, LISTED, offer } from '../../counts/ranking.js';
import {
  cohortIndex,
  eventsOfArrivals,
  MAX_AGE,
  RECENT_AGE,
  type Amount,
  type Arrivals,
  type Cohort,
  type MemoryReport,
  type Past,
} from './arrivals.js';
import {
  frequentCount,
  heavyWeight,
  keyBound,
  placeOfKey,
  type KeyName,
  type SymbolSample,
} from './sample.js';
import type { Ages } from './sources.js';
import { Totals, type Remembered } from './totals.js';

/** A known symbol arrives anew with this many events, and this many times its highest share. */
const SURGE = { events: 16, factor: 5 };
/** A small window after a few huge ones is not thinned below this, where the error would pass 2%. */
const LEAST_COMPARED_SYMBOLS = 2000;
const TOP_COUNTS = 10;

/** One group's symbols in a window that has closed. */
export interface Visit {
  startMs: number | null;
  endMs: number | null;
  events: number;
  symbols: SymbolSample;
  /** `namesByPlace` of the symbols. */
  names: readonly (KeyName | undefined)[];
}

export interface Comparison extends MemoryReport, Ages {
  /** What this window changed in the memory. */
  added: Remembered | null;
  dropped: Remembered[];
}

/** The recent windows of one group and field. All else in it follows from them. */
export class GroupMemory {
  /** Earliest first. */
  readonly #held: Remembered[] = [];
  readonly #totals = new Totals();
  /** The latest window. It joins the others when one comes that shares no event with it. */
  #waiting: Remembered | null;
  /** Hopping windows share one past for several steps, and so its fit. */
  #past: Past | null = null;

  constructor(
    private readonly maxWindows: number,
    private readonly steps: number,
    saved: readonly Remembered[] = [],
  ) {
    for (const window of saved.slice(0, -1)) this.#hold(window);
    this.#waiting = saved.at(-1) ?? null;
  }

  get windows(): readonly Remembered[] {
    return this.#waiting ? [...this.#held, this.#waiting] : this.#held;
  }

  get latest(): Remembered | null {
    return this.#waiting;
  }

  /** Compares a window with the remembered ones, and remembers it unless it overlaps the latest. */
  observe(visit: Visit): Comparison {
    const waiting = this.#waiting;
    const overlaps = waiting !== null && this.steps > 1 && visit.startMs! < waiting.endMs!;
    let dropped: Remembered[] = [];
    if (waiting && !overlaps) {
      dropped = this.#held.splice(0, Math.max(0, this.#held.length + 1 - this.maxWindows));
      for (const window of dropped) this.#totals.subtract(window);
      this.#hold(waiting);
    }
    const serial = (this.#held.at(-1)?.serial ?? -1) + 1;
    const level = this.#levelFor(visit.symbols);
    const weights = weightsInEvents(visit);
    const { ages, isFresh } = this.#agesOf(visit, weights ?? visit.symbols.counts, serial);
    const windowEvents = this.#held.map(({ events }) => events);
    const arrivals = {
      serial,
      windows: this.#held.length,
      maxWindows: this.maxWindows,
      pastEvents: windowEvents.reduce((sum, events) => sum + events, 0),
      steps: this.steps,
      isSampled: level > 0 || this.#held.some((window) => window.level > 0),
      ...(weights ? weighedTally : tally)(visit, level, ages, isFresh),
    };
    if (this.#past?.standsFor !== 2 ** level) this.#past = this.#totals.past(level, windowEvents);
    const past = this.#past;
    if (overlaps) return { arrivals, past, ages, level, added: null, dropped };
    const { endMs, events, symbols } = visit;
    const [keys, counts] = [new Float64Array(symbols.keys), new Float64Array(symbols.counts)];
    this.#waiting = { serial, endMs, events, level: symbols.level, keys, counts, ages };
    if (weights) this.#waiting.weights = weights;
    return { arrivals, past, ages, level, added: this.#waiting, dropped };
  }

  #hold(window: Remembered): void {
    this.#held.push(window);
    this.#totals.add(window);
    this.#past = null;
  }

  /**
   * The level at which every window has all its symbols, if this one has enough left there. It is
   * never finer than half of them allow, or the symbols that their samples left out would look new.
   */
  #levelFor({ level, keys }: SymbolSample): number {
    const levels = this.#held.map((window) => window.level).sort((a, b) => a - b);
    const [middle = 0, coarsest = 0] = [levels[(levels.length - 1) >> 1], levels.at(-1)];
    const spare = Math.floor(Math.log2(keys.length / LEAST_COMPARED_SYMBOLS));
    return Math.max(level, middle, Math.min(coarsest, level + spare));
  }

  #agesOf(
    { events, symbols }: Visit,
    amounts: readonly number[],
    serial: number,
  ): { ages: Uint8Array; isFresh: Uint8Array } {
    const { keys, arrivedIn } = this.#totals;
    const ages = new Uint8Array(symbols.keys.length);
    const isFresh = new Uint8Array(ages.length);
    const leastSurge = Math.max(SURGE.events, events / NAMED_ONE_IN);
    for (let at = 0, own = 0; at < ages.length; at++) {
      const key = symbols.keys[at];
      const count = amounts[at];
      own = placeOfKey(keys, key, own);
      if (keys[own] !== key) {
        isFresh[at] = 1;
        continue;
      }
      const age = serial - arrivedIn[own];
      // A symbol that has only just arrived keeps its age while it grows.
      const maySurge = age > RECENT_AGE + 1 && count >= leastSurge;
      ages[at] = maySurge && this.#isSurge(key, count / events) ? 0 : Math.min(age, MAX_AGE);
    }
    return { ages, isFresh };
  }

  /** The last window is left out, since the surge may have begun in it. */
  #isSurge(key: number, share: number): boolean {
    return this.#held.slice(0, -1).every(({ keys, counts, weights, events }) => {
      const at = placeOfKey(keys, key);
      return keys[at] !== key || share > (SURGE.factor * (weights ?? counts)[at]) / events;
    });
  }
}

/** Rounded, to keep the saved memory short. */
function weightsInEvents({
  events,
  symbols: { weights, totalWeight },
}: Visit): number[] | undefined {
  return weights?.map((weight) => weight && Math.round((10 * events * weight) / totalWeight!) / 10);
}

type Tally = Pick<Arrivals, 'fresh' | 'freshEventShare' | 'recent' | 'known' | 'shareByAge'>;

/** Known symbols keep their events, so that one huge newcomer does not pass for a fall of the rest. */
function weighedTally(visit: Visit, level: number, ages: Uint8Array, isFresh: Uint8Array): Tally {
  const { weights, totalWeight } = visit.symbols;
  const byEvents = tally(visit, level, ages, isFresh);
  const { known } = tally(visit, level, ages, isFresh, weights!);
  const unit = known.events / byEvents.known.events || totalWeight! / visit.events || 1;
  const amounts = weights!.map((weight) => weight / unit);
  const freshEventShare =
    byEvents.fresh.events && byEvents.fresh.events / eventsOfArrivals(byEvents);
  return { ...tally(visit, level, ages, isFresh, amounts), freshEventShare };
}

function tally(
  { events, names, symbols: { keys, counts, weights, totalWeight } }: Visit,
  level: number,
  ages: Uint8Array,
  isFresh: Uint8Array,
  amounts = counts,
): Tally {
  const [bound, frequent, lightStandsFor] = [keyBound(level), frequentCount(events), 2 ** level];
  const fresh: Arrivals['fresh'] = { symbols: 0, events: 0, topSymbols: [] };
  const known = { symbols: 0, events: 0 };
  const cohorts: Cohort[] = [];
  const heavy = heavyWeight(totalWeight);
  const eventsByAge = new Array<number>(MAX_AGE + 1).fill(0);
  for (let at = 0; at < keys.length; at++) {
    const count = counts[at];
    const age = ages[at];
    const isLight = count < frequent && (weights?.[at] ?? 0) < heavy;
    if (isLight && keys[at] >= bound) continue;
    const standsFor = isLight ? lightStandsFor : 1;
    const cohort = age > RECENT_AGE ? null : cohortOf(cohorts, age, count);
    addAmount(cohort ?? known, standsFor, amounts[at]);
    if (isFresh[at]) addAmount(fresh, standsFor, amounts[at]);
    eventsByAge[age] += standsFor * amounts[at];
    if (!cohort) continue;
    offer(cohort.topCounts, amounts[at], TOP_COUNTS, highestFirst);
    const name = names[at];
    if (!name) continue;
    const symbol = { symbol: name.symbol, count, share: name.share };
    offer(cohort.topSymbols, symbol, LISTED, heaviestFirst);
    if (isFresh[at]) offer(fresh.topSymbols, symbol, LISTED, heaviestFirst);
  }
  const recent = Object.values(cohorts).sort((a, b) => a.age - b.age || a.band - b.band);
  const all = eventsByAge.reduce((sum, each) => sum + each, 0);
  return { fresh, recent, known, shareByAge: eventsByAge.map((each) => each && each / all) };
}

function addAmount(amount: Amount, symbols: number, eventsOfEach: number): void {
  amount.symbols += symbols;
  amount.events += symbols * eventsOfEach;
}

function highestFirst(a: number, b: number): number {
  return b - a;
}

function cohortOf(cohorts: Cohort[], age: number, count: number): Cohort {
  const band = Math.floor(Math.log2(count));
  const index = cohortIndex({ age, band });
  return (cohorts[index] ??= { age, band, symbols: 0, events: 0, topCounts: [], topSymbols: [] });
}
