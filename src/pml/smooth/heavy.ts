import type { Profile } from '../../profile/profile.js';
import { massOf, type RateLevel } from './levels.js';
import type { Sample } from './sample.js';

/** Frequencies whose square roots differ by more than this (three deviations) are not one crowd. */
const CROWD_GAP = 1.5;
const SEPARATE_LEVELS = 6;
const COARSE_RATIO = 1.6;
const COARSE_SHARE = 1 / 16;

/** The rates of the heavy symbols: their frequencies, less the spread that sampling adds. */
export function heavyLevels(sample: Sample): RateLevel[] {
  const { heavy, kernel } = sample;
  const shifted = withoutBoundaryLuck(sample);
  const levels: RateLevel[] = [];
  for (let end = heavy.length, start = end - 1; start >= 0; start--) {
    const gap = start > 0 ? Math.sqrt(heavy[start][0]) - Math.sqrt(heavy[start - 1][0]) : Infinity;
    if (gap <= CROWD_GAP) continue;
    addCrowd(shifted.slice(start, end), 1 - kernel.sampleRate, levels);
    end = start;
  }
  return levels;
}

/** Neighbouring levels merged, for work that is repeated many times. */
export function coarsen(levels: readonly RateLevel[]): RateLevel[] {
  const coarse = levels.slice(0, SEPARATE_LEVELS);
  const greatestMass = COARSE_SHARE * massOf(levels);
  for (let i = SEPARATE_LEVELS; i < levels.length;) {
    const lowestRate = levels[i].rate / COARSE_RATIO;
    let [mass, symbols] = [0, 0];
    do {
      mass += levels[i].rate * levels[i].symbols;
      symbols += levels[i++].symbols;
    } while (i < levels.length && levels[i].rate > lowestRate && mass < greatestMass);
    coarse.push({ rate: mass / symbols, symbols, unseen: 0 });
  }
  return coarse;
}

/**
 * Symbols just above the limit are there partly by luck. By Robbins's formula their surplus is
 * the events of one frequency, which the light symbols' fit has already counted.
 */
function withoutBoundaryLuck({ light, heavy, kernel }: Sample): Profile {
  const { limit, sampleRate } = kernel;
  const reach = Math.ceil(Math.sqrt(limit * (1 - sampleRate)));
  const symbolsIn = (rows: Profile, low: number, high: number): number =>
    rows.reduce((sum, [m, symbols]) => (m > low && m <= high ? sum + symbols : sum), 0);
  const below = symbolsIn(light, limit - reach, limit);
  const above = symbolsIn(heavy.slice(0, reach), limit, limit + reach);
  if (below === 0 || above === 0) return heavy;
  const surplus = ((1 - sampleRate) * (limit + 1) * Math.sqrt(below * above)) / reach;
  const shift = Math.min(2 * reach, limit / 2, surplus / above);
  return heavy.map((row) => (row[0] <= limit + reach ? [row[0] - shift, row[1]] : row));
}

/** Draws a crowd's logarithms together until the variance that sampling explains is gone. */
function addCrowd(crowd: Profile, noise: number, levels: RateLevel[]): void {
  if (crowd.length === 1) {
    levels.push({ rate: crowd[0][0], symbols: crowd[0][1], unseen: 0 });
    return;
  }
  const logs = crowd.map((row) => Math.log(row[0] / crowd[0][0]));
  let [count, mass, sum, squares] = [0, 0, 0, 0];
  for (let i = 0; i < crowd.length; i++) {
    const events = crowd[i][0] * crowd[i][1];
    count += crowd[i][1];
    mass += events;
    sum += events * logs[i];
    squares += events * logs[i] ** 2;
  }
  const spread = squares - (sum * sum) / mass;
  const power = spread > 0 ? Math.sqrt(Math.max(0, 1 - (noise * (count - 1)) / spread)) : 0;
  const rates = logs.map((log) => Math.exp(power * log));
  const scale = mass / rates.reduce((total, rate, i) => total + rate * crowd[i][1], 0);
  for (let i = crowd.length - 1; i >= 0; i--) {
    levels.push({ rate: rates[i] * scale, symbols: crowd[i][1], unseen: 0 });
  }
}
