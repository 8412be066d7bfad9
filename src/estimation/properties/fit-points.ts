import { allocate } from '../numeric/allocate.js';
import { addScaled } from '../numeric/linear.js';
import { Kernel } from '../smooth/kernel.js';
import type { Levels } from '../smooth/levels.js';
import { eventsOf, type Profile } from '../profile/profile.js';
import type { FitPoint } from './types.js';

const MAX_POINTS = 40;
let kernel: Kernel | undefined;

/** The lowest frequencies' counts, beside what a sample of `distribution` is expected to give. */
export function fitPoints(profile: Profile, distribution: Levels, sampleRate = 0): FitPoint[] {
  if (kernel?.sampleRate !== sampleRate) {
    kernel = new Kernel(
      Array.from({ length: MAX_POINTS + 1 }, (_, frequency) => frequency),
      sampleRate,
    );
  }
  const events = eventsOf(profile);
  const highest = Math.min(MAX_POINTS, profile.at(-1)?.[0] ?? 0);
  const expected = allocate(kernel.rows);
  const column = allocate(kernel.rows);
  const add = (rate: number, symbols: number): void => {
    kernel!.fillColumn(rate, column, 0, highest + 1);
    addScaled(expected, 0, symbols, column, 0, highest + 1);
  };
  for (let at = distribution.from; at < distribution.to; at++) {
    const rate = distribution.rates[at] * events;
    const symbols = distribution.symbols[at];
    if (rate >= 3 * MAX_POINTS) continue;
    if (sampleRate === 0) add(rate, symbols);
    else {
      // Each level is split between the whole counts on either side of it.
      const [whole, rest] = [Math.floor(rate / sampleRate), (rate / sampleRate) % 1];
      add(whole * sampleRate, symbols * (1 - rest));
      add((whole + 1) * sampleRate, symbols * rest);
    }
  }
  const points: FitPoint[] = [];
  for (let frequency = 1, row = 0; frequency <= highest; frequency++) {
    const observed = profile[row][0] === frequency ? profile[row++][1] : 0;
    points.push({
      frequency,
      observed,
      expected: sampleRate === 1 ? observed : expected[frequency],
    });
  }
  return points;
}
