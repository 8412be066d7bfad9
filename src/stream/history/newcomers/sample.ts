import { NAMED_ONE_IN } from '../../../estimation/profile/symbol-names.js';

/** A key is the first bits of a symbol's hash: as many as a double holds with room to spare. */
const KEY_BITS = 52;
/** Counts that are past their own limit keep a symbol outside their sample from this count up. */
const LEAST_FREQUENT_COUNT = 32;

/** The name of a symbol that results may name. */
export interface KeyName {
  key: number;
  symbol: string;
  share: number;
}

/**
 * The symbols of one window, group and field: 1 in 2^level of them, chosen by hash so that every
 * window chooses the same ones, and all that are frequent or heavy by weight. Samples of disjoint symbols add up.
 */
export interface SymbolSample {
  level: number;
  /** Rising. */
  keys: number[];
  counts: number[];
  names: KeyName[];
  /** For a weighted field: each key's weight, and that of the whole window. */
  weights?: number[] | null;
  totalWeight?: number | null;
}

export function keyOfHash(high: number, low: number): number {
  return (high >>> 0) * 2 ** (KEY_BITS - 32) + (low >>> (64 - KEY_BITS));
}

/** The keys below this are those of the sample at a level. */
export function keyBound(level: number): number {
  return 2 ** (KEY_BITS - level);
}

/** A symbol with this many of a window's events is in every sample, and stands only for itself. */
export function frequentCount(events: number): number {
  return Math.max(LEAST_FREQUENT_COUNT, events / NAMED_ONE_IN);
}

/** So is a symbol with this much of a window's weight. */
export function heavyWeight(totalWeight: SymbolSample['totalWeight']): number {
  return totalWeight ? totalWeight / NAMED_ONE_IN : Infinity;
}

/** Collects symbols in any order, and thins them to the lowest level that holds `maxSymbols`. */
export class Sampler {
  #keys: number[] = [];
  #counts: number[] = [];
  #weights: number[] = [];
  readonly #frequent: number;
  readonly #heavy: number;
  #bound: number;
  #chosen = 0;

  constructor(
    events: number,
    private level: number,
    private readonly maxSymbols: number,
    private readonly totalWeight: number | null = null,
  ) {
    this.#heavy = heavyWeight(totalWeight);
    this.#frequent = frequentCount(events);
    this.#bound = keyBound(level);
  }

  add(key: number, count: number, weight = 0): void {
    if (key >= this.#bound && count < this.#frequent && weight < this.#heavy) return;
    this.#keys.push(key);
    this.#counts.push(count);
    this.#weights.push(weight);
    if (key < this.#bound) this.#chosen += 1;
    while (this.#chosen > this.maxSymbols) this.#thin();
  }

  finish(names: readonly KeyName[]): SymbolSample {
    this.#sort();
    const { level, totalWeight } = this;
    const keys = this.#keys;
    const isKept = ({ key }: KeyName): boolean => keys[placeOfKey(keys, key)] === key;
    const sample = {
      level,
      keys,
      counts: this.#counts,
      names: level > 0 ? names.filter(isKept) : [...names],
    };
    return totalWeight === null ? sample : { ...sample, weights: this.#weights, totalWeight };
  }

  /** Puts the keys in order, and joins the rare symbols that share one. */
  #sort(): void {
    const [keys, counts, weights] = [this.#keys, this.#counts, this.#weights];
    const sorted: number[] = (this.#keys = []);
    const all = new Float64Array(keys).sort();
    for (let at = 0; at < all.length; at++)
      if (at === 0 || all[at] !== all[at - 1]) sorted.push(all[at]);
    this.#counts = new Array<number>(sorted.length).fill(0);
    this.#weights = new Array<number>(sorted.length).fill(0);
    for (let from = 0; from < keys.length; from++) {
      const at = placeOfKey(sorted, keys[from]);
      this.#counts[at] += counts[from];
      this.#weights[at] += weights[from];
    }
  }

  #thin(): void {
    const [keys, counts, weights] = [this.#keys, this.#counts, this.#weights];
    [this.#keys, this.#counts, this.#weights] = [[], [], []];
    this.#bound = keyBound(++this.level);
    this.#chosen = 0;
    for (let at = 0; at < keys.length; at++) this.add(keys[at], counts[at], weights[at]);
  }
}

/** The name of each of a sample's keys that has one. */
export function namesByPlace({ keys, names }: SymbolSample): (KeyName | undefined)[] {
  const byPlace = new Array<KeyName | undefined>(keys.length);
  for (const name of names) byPlace[placeOfKey(keys, name.key)] = name;
  return byPlace;
}

/** The sample that counting all the parts' symbols in one place would have given. */
export function addSamples(
  parts: readonly SymbolSample[],
  events: number,
  maxSymbols: number,
): SymbolSample {
  const level = Math.max(...parts.map((part) => part.level));
  const sampler = new Sampler(events, level, maxSymbols, parts[0].totalWeight);
  for (const { keys, counts, weights } of parts)
    keys.forEach((key, at) => sampler.add(key, counts[at], weights?.[at]));
  return sampler.finish(parts.flatMap(({ names }) => names));
}

/** The first place from `from` on whose key is `key` or greater. */
export function placeOfKey(keys: ArrayLike<number>, key: number, from = 0): number {
  for (let left = keys.length - from, half: number; left > 0; left = half) {
    half = left >> 1;
    // No branch, as the comparison cannot be predicted.
    from += (left - half) * +(keys[from + half] < key);
  }
  return from;
}
