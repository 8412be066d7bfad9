import { NAMED_ONE_IN } from '../../estimation/profile/symbol-names.js';
import { byRank, EXAMPLES_OF_EACH, type ExampleEvent } from '../counts/example-table.js';
import type { HeavyPair } from '../counts/heavy-pairs.js';
import { MOST_HEAVY, offer } from '../counts/ranking.js';
import { RECENT_AGE } from './newcomers/arrivals.js';
import type { Visit } from './newcomers/memory.js';
import { keyOfHash, placeOfKey } from './newcomers/sample.js';

/** One of the heaviest symbols of a window. */
export interface HeavySymbol {
  key: number;
  /** Null when naming is off. */
  symbol: string | null;
  /** Its events, or their weight. */
  amount: number;
  /** It arrived in this window or the one before. */
  isRecent: boolean;
}

/** What the rules that name culprits read of a remembered field's window. */
export interface Standouts {
  /** Heaviest first. */
  symbols: HeavySymbol[];
  pairs: HeavyPair[];
  /** Events of the heaviest symbols, and of a few recent ones. */
  examples: { key: number; isRecent: boolean; partition: number; offset: number }[];
  /** How many events each one stands for, where they carry their sampling rates. */
  oneIn?: number;
  /** The input ended in this window, so it may lack events. */
  isCutShort?: boolean;
}

export function standoutsOf(
  window: {
    heavyPairs?: HeavyPair[];
    examples?: ExampleEvent[];
    meanOneIn?: number;
  },
  visit: Visit,
  ages: Uint8Array,
): Standouts {
  const sample = visit.symbols;
  const symbols = heaviestOf(visit, ages);
  const examples: Standouts['examples'] = [];
  let recent = 0;
  for (const { high, low, partition, offset } of window.examples?.toSorted(byRank) ?? []) {
    const key = keyOfHash(high, low);
    const at = placeOfKey(sample.keys, key);
    const isRecent = sample.keys[at] === key && ages[at] <= RECENT_AGE;
    if (symbols.some((heavy) => heavy.key === key) || (isRecent && recent++ < EXAMPLES_OF_EACH))
      examples.push({ key, isRecent, partition, offset });
  }
  return { symbols, pairs: window.heavyPairs ?? [], examples, oneIn: window.meanOneIn };
}

/** Only the symbols that every sample keeps can be listed. */
function heaviestOf({ symbols, names, events }: Visit, ages: Uint8Array): HeavySymbol[] {
  const { keys, counts, weights, totalWeight } = symbols;
  const amounts = weights ?? counts;
  const least = Math.max((totalWeight ?? events) / NAMED_ONE_IN, Number.MIN_VALUE);
  const places: number[] = [];
  const order = (a: number, b: number): number => amounts[b] - amounts[a];
  for (let at = 0; at < keys.length; at++)
    if (amounts[at] >= least) offer(places, at, MOST_HEAVY, order);
  return places.map((at) => ({
    key: keys[at],
    symbol: names[at]?.symbol ?? null,
    amount: amounts[at],
    isRecent: ages[at] <= RECENT_AGE,
  }));
}
