import type { Profile } from '../profile/profile.js';
import { Levels, type RateLevel } from './levels.js';
import { Normals } from './normals.js';
import type { Sample } from './sample.js';

/** A power of two. */
const REDRAWS = 32;
/** The relative error allowed for in the rates where light and heavy symbols meet. */
const SEAM_DEVIATION = 0.006;
/** Frequencies whose square roots differ by more than this (three deviations) are not one crowd. */
const CROWD_GAP = 1.5;
/** Frequencies this close, in deviations of their noise, share a level. */
const MERGED_DEVIATIONS = 0.4;
const SEPARATE_LEVELS = 6;
const COARSE_RATIO = 1.6;
const COARSE_SHARE = 1 / 16;

export interface HeavyLevel extends RateLevel {
  /** How far its log rate would move if its crowd's true spread were one deviation wider. */
  readonly slack: number;
}

/** The rates of the heavy symbols: their frequencies, less the spread that sampling adds. */
export function heavyLevels(sample: Sample): HeavyLevel[] {
  const { heavy, kernel } = sample;
  if (heavy.length === 0) return [];
  const noise = 1 - kernel.sampleRate;
  const seam = seamOf(sample);
  const levels: HeavyLevel[] = [];
  let crowd: HeavyLevel[] = [];
  let mergedVariance = 0;
  for (let i = heavy.length - 1; i >= 0;) {
    const highest = heavy[i][0];
    const lowest =
      highest - (highest > seam.end ? MERGED_DEVIATIONS * Math.sqrt(noise * highest) : 0);
    let [symbols, sum, squares] = [0, 0, 0];
    for (; i >= 0 && heavy[i][0] >= lowest; i--) {
      const distance = highest - heavy[i][0];
      symbols += heavy[i][1];
      sum += heavy[i][1] * distance;
      squares += heavy[i][1] * distance * distance;
    }
    const rate = highest - sum / symbols - (highest > seam.end ? 0 : seam.shift);
    mergedVariance += (squares - (sum * sum) / symbols) / rate;
    crowd.push({ rate, symbols, unseen: 0, slack: 0 });
    if (i >= 0 && Math.sqrt(heavy[i + 1][0]) - Math.sqrt(heavy[i][0]) <= CROWD_GAP) continue;
    addCrowd(crowd, noise, mergedVariance, levels);
    [crowd, mergedVariance] = [[], 0];
  }
  return levels;
}

/** Neighbouring levels merged, for work that is repeated many times. */
export function coarsen(levels: readonly HeavyLevel[]): HeavyLevel[] {
  const coarse = levels.slice(0, SEPARATE_LEVELS);
  if (levels.length === coarse.length) return coarse;
  const greatestMass = COARSE_SHARE * Levels.of(levels).mass();
  for (let i = SEPARATE_LEVELS; i < levels.length;) {
    const lowestRate = levels[i].rate / COARSE_RATIO;
    let [mass, symbols, slack] = [0, 0, 0];
    do {
      mass += levels[i].rate * levels[i].symbols;
      slack += levels[i].slack * levels[i].symbols;
      symbols += levels[i++].symbols;
    } while (i < levels.length && levels[i].rate > lowestRate && mass < greatestMass);
    coarse.push({ rate: mass / symbols, symbols, unseen: 0, slack: slack / symbols });
  }
  return coarse;
}

/**
 * The levels with every source of error moved one deviation up or down. The signs are rows of a
 * Hadamard matrix, so a few draws give a linear property's variance with little noise of their own.
 */
export function redraw(levels: readonly HeavyLevel[], { kernel, light }: Sample): Levels[] {
  const noise = 1 - kernel.sampleRate;
  const seamEnd = light.length > 0 ? 1.6 * kernel.limit : 0;
  const draws = levels.length && Math.min(REDRAWS, 1 << (32 - Math.clz32(levels.length + 1)));
  const redrawn: Levels[] = [];
  for (let draw = 0; draw < draws; draw++) {
    const normals = new Normals();
    const moved = new Levels(levels.length);
    for (let i = 0; i < levels.length; i++) {
      const { rate, symbols, slack } = levels[i];
      const own = Math.sign(normals.next()) * Math.sqrt(noise / (rate * symbols));
      const seam = rate < seamEnd ? noise * SEAM_DEVIATION : 0;
      const move = slack + hadamard(draw, 1) * seam + hadamard(draw, i + 2) * own;
      moved.add(rate * Math.exp(move), symbols, 0);
    }
    redrawn.push(moved);
  }
  return redrawn;
}

function hadamard(row: number, column: number): number {
  let sign = 1;
  for (let bits = row & column; bits > 0; bits &= bits - 1) sign = -sign;
  return sign;
}

/**
 * Symbols just above the limit are there partly by luck. By Robbins's formula their surplus is
 * the events of one frequency, which the light symbols' fit has already counted. So the
 * frequencies up to `end` are lowered by `shift`.
 */
function seamOf({ light, heavy, kernel }: Sample): { end: number; shift: number } {
  const { limit, sampleRate } = kernel;
  const reach = Math.ceil(Math.sqrt(limit * (1 - sampleRate)));
  const symbolsIn = (rows: Profile, low: number, high: number): number =>
    rows.reduce((sum, [m, symbols]) => (m > low && m <= high ? sum + symbols : sum), 0);
  const below = symbolsIn(light, limit - reach, limit);
  const above = symbolsIn(heavy.slice(0, reach), limit, limit + reach);
  if (below === 0 || above === 0) return { end: 0, shift: 0 };
  const surplus = ((1 - sampleRate) * (limit + 1) * Math.sqrt(below * above)) / reach;
  return { end: limit + reach, shift: Math.min(2 * reach, limit / 2, surplus / above) };
}

/** Draws a crowd's logarithms together until the variance that sampling explains is gone. */
function addCrowd(
  crowd: HeavyLevel[],
  noise: number,
  alreadyGone: number,
  levels: HeavyLevel[],
): void {
  if (crowd.length === 1) {
    levels.push(crowd[0]);
    return;
  }
  const logs = crowd.map(({ rate }) => Math.log(rate / crowd[0].rate));
  let [count, mass, sum, squares] = [0, 0, 0, 0];
  for (let i = 0; i < crowd.length; i++) {
    const events = crowd[i].rate * crowd[i].symbols;
    count += crowd[i].symbols;
    mass += events;
    sum += events * logs[i];
    squares += events * logs[i] ** 2;
  }
  const spread = squares - (sum * sum) / mass;
  const excess = noise * (count - 1) - alreadyGone;
  const power = spread > excess ? Math.sqrt(1 - excess / spread) : 0;
  const rates = logs.map((log) => Math.exp(power * log));
  const scale = mass / rates.reduce((total, rate, i) => total + rate * crowd[i].symbols, 0);
  const wider = Math.sqrt(power ** 2 + (noise * Math.sqrt(2 * (count - 1))) / (spread + noise));
  for (const [i, { symbols }] of crowd.entries()) {
    const slack = (wider - power) * (logs[i] - sum / mass);
    levels.push({ rate: rates[i] * scale, symbols, unseen: 0, slack });
  }
}
