import { LEVEL_ARENA } from '../numeric/allocate.js';
import { expectFractions } from '../numeric/keep-warm.js';
import type { Level } from '../optimum/distribution.js';

/** Symbols that share a rate. */
export interface RateLevel {
  /** How many times each is expected in the sample. */
  readonly rate: number;
  readonly symbols: number;
  /** How many of them the sample missed. */
  readonly unseen: number;
}

/** A level of a distribution that was fitted to a sample. */
export interface FittedLevel extends Level {
  readonly unseen: number;
}

/**
 * A list of levels, from `from` up to `to` in columns that it shares with others. A window makes a
 * thousand levels, and an object for each would cost more than the arithmetic.
 *
 * They run from the highest rate down. In a distribution, the rates are probabilities.
 */
export class Levels {
  // Declared only, or each would be set twice.
  declare readonly rates: Float64Array;
  declare readonly logRates: Float64Array;
  declare readonly symbols: Float64Array;
  declare readonly unseen: Float64Array;
  declare readonly from: number;
  declare to: number;

  constructor(capacity: number) {
    this.from = this.to = LEVEL_ARENA.take(capacity);
    const { columns } = LEVEL_ARENA;
    this.rates = columns[0];
    this.logRates = columns[1];
    this.symbols = columns[2];
    this.unseen = columns[3];
  }

  static of(list: readonly RateLevel[]): Levels {
    const levels = new Levels(list.length);
    for (const { rate, symbols, unseen } of list) levels.add(rate, symbols, unseen);
    return levels;
  }

  static ofDistribution(list: readonly (Level & { unseen?: number })[]): Levels {
    const levels = new Levels(list.length);
    for (const { probability, symbols, unseen = 0 } of list)
      levels.add(probability, symbols, unseen);
    return levels;
  }

  get length(): number {
    return this.to - this.from;
  }

  add(rate: number, symbols: number, unseen: number, logRate = Math.log(rate)): void {
    const at = this.to++;
    this.rates[at] = rate;
    this.logRates[at] = logRate;
    this.symbols[at] = symbols;
    this.unseen[at] = unseen;
  }

  /**
   * Adds another list's levels from `first` on, with their rates over `total`. Hot loops use this, or
   * write the columns themselves: V8 allocates each fraction that a call passes.
   */
  addAll(other: Levels, first = other.from, total = 1): this {
    const { rates, logRates, symbols, unseen } = this;
    const logTotal = first < other.to ? Math.log(total) : 0;
    let { to } = this;
    for (let at = first; at < other.to; at++) {
      if (!(other.symbols[at] > 0)) continue;
      rates[to] = other.rates[at] / total;
      logRates[to] = other.logRates[at] - logTotal;
      symbols[to] = other.symbols[at];
      unseen[to++] = other.unseen[at];
    }
    this.to = to;
    return this;
  }

  /** The sum of the symbols' rates, of those under `below`. */
  mass(below = Infinity): number {
    const { rates, symbols, to } = this;
    let mass = 0;
    for (let at = this.from; at < to; at++) if (rates[at] < below) mass += rates[at] * symbols[at];
    return mass;
  }

  list(): RateLevel[] {
    const { rates, symbols, unseen } = this;
    const list: RateLevel[] = [];
    for (let at = this.from; at < this.to; at++)
      list.push({ rate: rates[at], symbols: symbols[at], unseen: unseen[at] });
    return list;
  }

  /** The levels of a distribution, most probable first. */
  sorted(): FittedLevel[] {
    return this.list()
      .map(({ rate, symbols, unseen }) => ({ probability: rate, symbols, unseen }))
      .sort((a, b) => b.probability - a.probability);
  }
}

export const NO_LEVELS = new Levels(0);

expectFractions({ rate: 0.5, symbols: 0.5, unseen: 0.5 });
expectFractions({ probability: 0.5, symbols: 0.5, unseen: 0.5 });
expectFractions({ rate: 0.5, symbols: 0.5, unseen: 0.5, slack: 0.5 });

/** The distribution of heavy and light symbols together. It is not quite sorted where they meet. */
export function toDistribution(heavy: Levels, light: Levels): Levels {
  const total = heavy.mass() + light.mass();
  const levels = new Levels(heavy.length + light.length + 1);
  levels.addAll(heavy, heavy.from, total);
  if (light.length === 0) return levels;
  // Slivers of a symbol at high rates would pass for the most probable symbol, so they are joined.
  const { rates, symbols, unseen, to } = light;
  let at = light.from;
  let wanted = 1;
  let mass = 0;
  let missed = 0;
  for (; at < to && symbols[at] <= wanted; at++) {
    wanted -= symbols[at];
    mass += symbols[at] * rates[at];
    missed += unseen[at];
  }
  if (at === to) {
    levels.add(mass / (1 - wanted) / total, 1 - wanted, missed);
    return levels;
  }
  const taken = (wanted * unseen[at]) / symbols[at];
  levels.add((mass + wanted * rates[at]) / total, 1, missed + taken);
  const rest = levels.to;
  levels.addAll(light, at, total);
  levels.symbols[rest] -= wanted;
  levels.unseen[rest] -= taken;
  return levels;
}
