import { allocate } from '../numeric/allocate.js';
import { keepWarm } from '../numeric/keep-warm.js';
import type { Account } from './candidate.js';
import { Levels } from './levels.js';
import type { Sample } from './sample.js';

/** The rate that stands for unseen symbols which count, but weigh next to nothing. */
const WEIGHTLESS_RATE = 1e-9;

/** Light symbols in outline, and the same with each source of noise one deviation up. */
export interface Outline {
  levels: Levels;
  moved: Levels[];
}

/**
 * What stays open even when the shape is known: the rates of each row's symbols, and how many
 * symbols were missed. It is averaged over the members.
 */
export class LightNoise {
  /** For each row, the sum of its symbols' rates, and the variance of that where its count is known. */
  private readonly masses: Float64Array;
  private readonly variances: Float64Array;
  /** Of the unseen symbols: the sum of their squared rates, and the variance that their number gives their mass. */
  private unseenSquares = -0;
  private unseenVariance = -0;
  /** The mean and the variance of log(support / distinct). */
  private reach = -0;
  private reachVariance = -0;

  constructor(private readonly sample: Sample) {
    this.masses = allocate(sample.counts.length);
    this.variances = allocate(sample.counts.length);
    keepWarm(this);
  }

  /** A member's symbols in one row, with the sums of their rates and squared rates. */
  add(
    member: Account,
    weight: number,
    row: number,
    count: number,
    mass: number,
    squares: number,
  ): void {
    const isOpen = row === 0 && member.knownUnseen === null;
    this.masses[row] += weight * mass;
    if (!isOpen) this.variances[row] += weight * Math.max(0, squares - (mass * mass) / count);
    if (row > 0) return;
    const { distinct, lightSymbols } = this.sample;
    this.unseenSquares += weight * squares;
    this.reach += weight * Math.log(1 + count / distinct);
    if (!isOpen) return;
    const scaleVariance = member.fit ? 0 : 1 / lightSymbols;
    const weightless = Math.max(0, count - (mass * mass) / squares);
    this.unseenVariance += weight * (squares + scaleVariance * mass * mass);
    this.reachVariance +=
      (weight * (weightless + scaleVariance * count * count)) / (distinct + count) ** 2;
  }

  /** One level for each row. The unseen symbols have two: one for their mass, and one for the rest of their number. */
  outline(): Outline {
    const { masses, variances, sample } = this;
    const { filledRows, counts, distinct, symbolWeight } = sample;
    const levels = new Levels(filledRows.length + 2);
    for (let at = filledRows.length - 1; at >= 0; at--) {
      const row = filledRows[at];
      if (masses[row] > 0) levels.add(masses[row] / counts[row], counts[row], 0);
    }
    const support = distinct * Math.exp(this.reach);
    const unseenRate = this.unseenSquares / masses[0];
    const hasUnseen = masses[0] > 1e-9;
    if (hasUnseen) {
      const symbols = masses[0] / unseenRate;
      const rest = Math.max(1e-9, support - distinct - symbols);
      levels.add(unseenRate, symbols, symbols);
      levels.add(WEIGHTLESS_RATE * unseenRate, rest, rest);
    }

    const moved: Levels[] = [];
    let level = 0;
    for (let at = filledRows.length - 1; at >= 0; at--) {
      const row = filledRows[at];
      if (masses[row] > 0) addMoved(moved, levels, level++, symbolWeight * variances[row], 0);
    }
    if (hasUnseen) {
      addMoved(moved, levels, level, symbolWeight * variances[0], 0);
      addMoved(moved, levels, level, 0, (symbolWeight * this.unseenVariance) / unseenRate ** 2);
      addMoved(moved, levels, level + 1, 0, symbolWeight * this.reachVariance * support ** 2);
    }
    return { levels, moved };
  }
}

/** Adds a copy in which one level's mass, or its number of unseen symbols, is a deviation higher. */
function addMoved(
  moved: Levels[],
  levels: Levels,
  level: number,
  massVariance: number,
  unseenVariance: number,
): void {
  if (!(massVariance + unseenVariance > 0)) return;
  const copy = new Levels(levels.length).addAll(levels);
  const at = copy.from + level;
  const more = Math.sqrt(unseenVariance);
  copy.logRates[at] = Math.log((copy.rates[at] += Math.sqrt(massVariance) / copy.symbols[at]));
  copy.symbols[at] += more;
  copy.unseen[at] += more;
  moved.push(copy);
}
