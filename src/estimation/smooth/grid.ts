import { copyOf } from '../numeric/allocate.js';
import type { Sample } from './sample.js';
import { MAX_LEVELS } from './scoring.js';

/** The most that neighbouring rates differ, in logarithms, where the sample can tell them apart. */
const SPACING = 0.28;
/** Below this rate, little but the total mass can be told. */
const FAINT_RATE = 0.01;

const [rates, heights, logWidths] = [0, 0, 0].map(() => new Float64Array(MAX_LEVELS));

/** The rates on which a shape puts its symbols, from its cut-off upwards. */
export interface Grid {
  rates: Float64Array;
  /** log(rate / cut-off). */
  heights: Float64Array;
  /** The logarithm of the span of log rates that each level stands for. */
  logWidths: Float64Array;
  columns: Float64Array;
}

export type GridSettings = Pick<Sample, 'kernel' | 'topRate' | 'coarseness'>;

/** A grid whose rates are whole multiples of `unit`, or any numbers if `unit` is 0. */
export function gridFrom(
  cutoff: number,
  unit: number,
  { kernel, topRate, coarseness }: GridSettings,
): Grid {
  let levels = 0;
  let edge = cutoff - unit / 2;
  do {
    const spacing = Math.min(
      0.1 + 0.06 * coarseness * coarseness * levels,
      SPACING * coarseness + (edge < FAINT_RATE ? 0.15 * Math.log(FAINT_RATE / edge) : 0),
      Math.sqrt((coarseness * (1 - kernel.sampleRate)) / edge),
    );
    let next = edge * Math.exp(spacing);
    let rate = Math.sqrt(edge * next);
    if (unit > 0) {
      // An odd number of multiples has a whole one in the middle.
      const multiples = 1 + 2 * Math.floor((next - edge) / unit / 2);
      next = edge + multiples * unit;
      rate = unit * Math.round((edge + next) / 2 / unit);
    }
    rates[levels] = rate;
    heights[levels] = Math.log(rate / cutoff);
    logWidths[levels++] = Math.log(Math.log(next / edge));
    edge = next;
  } while (edge < topRate);
  const own = copyOf(rates, levels);
  return {
    rates: own,
    heights: copyOf(heights, levels),
    logWidths: copyOf(logWidths, levels),
    columns: kernel.columnsOf(own),
  };
}
