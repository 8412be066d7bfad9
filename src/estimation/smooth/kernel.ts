import type { Profile } from '../profile/profile.js';
import { keepWarm } from '../numeric/keep-warm.js';
import { allocate } from '../numeric/allocate.js';

/** Frequencies up to this always have a row each. */
const EXACT_ROWS = 6;
/** A row spans at most this many standard deviations of a symbol's frequency. */
const ROW_WIDTH = 0.9;
/** Nearer to 1, the chance of missing a symbol would underflow. */
const MAX_SAMPLE_RATE = 1 - 1e-6;

/** There are about a thousand at most. */
const POISSON_KERNELS = new Map<number, Kernel>();

/**
 * How often a symbol is seen, given its rate (the number of times that it is expected).
 *
 * The law is Poisson, or binomial if `sampleRate` is above 0. Row 0 is for unseen symbols, and
 * the other rows share out the frequencies from 1 to `limit`.
 */
export class Kernel {
  /** The number of rows, row 0 included. */
  readonly rows: number;
  /** The highest frequency in each row. */
  readonly rowEnds: Int32Array;
  private readonly kept: number;
  private readonly logMissPerRate: number;
  private readonly stepFactors: Float64Array;

  constructor(
    rowEnds: readonly number[],
    readonly sampleRate: number,
  ) {
    this.rowEnds = Int32Array.from(rowEnds);
    this.rows = rowEnds.length;
    const kept = (this.kept = Math.min(sampleRate, MAX_SAMPLE_RATE));
    this.logMissPerRate = kept > 0 ? Math.log1p(-kept) / kept : -1;
    this.stepFactors = new Float64Array(this.limit + 1).map((_, m) => 1 / ((1 - kept) * (m + 1)));
    keepWarm(this);
  }

  /** Rows for the frequencies up to `limit`. Those that lie wholly above `highest` are one row. */
  static upTo(limit: number, sampleRate: number, highest = limit): Kernel {
    const key = 256 * limit + highest;
    if (sampleRate === 0 && POISSON_KERNELS.has(key)) return POISSON_KERNELS.get(key)!;
    const rowEnds = [0];
    for (let end = 0; end < limit; rowEnds.push(end)) {
      const width = end < EXACT_ROWS ? 1 : ROW_WIDTH * Math.sqrt(end * (1 - sampleRate));
      // Empty rows tell as much together as apart.
      end = end > highest ? limit : Math.min(limit, end + Math.max(1, Math.floor(width)));
    }
    const kernel = new Kernel(rowEnds, sampleRate);
    if (sampleRate === 0) POISSON_KERNELS.set(key, kernel);
    return kernel;
  }

  get limit(): number {
    return this.rowEnds[this.rows - 1];
  }

  /** The number of symbols in each row. */
  count(light: Profile): Float64Array {
    const counts = allocate(this.rows);
    let row = 1;
    for (const [frequency, symbols] of light) {
      while (this.rowEnds[row] < frequency) row++;
      counts[row] += symbols;
    }
    return counts;
  }

  /** Writes the probability of each row to `out`, from `at`. */
  fillColumn(rate: number, out: Float64Array, at: number, rows = this.rows): void {
    const { rowEnds, stepFactors, kept, sampleRate } = this;
    const mean = kept < sampleRate ? (rate * kept) / sampleRate : rate;
    let probability = Math.exp(mean * this.logMissPerRate);
    out[at] = probability;
    for (let row = 1, frequency = 0; row < rows; row++) {
      let sum = 0;
      for (const end = rowEnds[row]; frequency < end && probability > 0; frequency++) {
        const left = mean - frequency * kept;
        probability *= left > 1e-9 * kept ? left * stepFactors[frequency] : 0;
        sum += probability;
      }
      if (probability < 1e-40 && frequency > mean) probability = 0;
      out[at + row] = sum;
    }
  }

  /** One column after another. */
  columnsOf(rates: ArrayLike<number>): Float64Array {
    const columns = allocate(rates.length * this.rows);
    for (let i = 0; i < rates.length; i++) this.fillColumn(rates[i], columns, i * this.rows);
    return columns;
  }

  /** Writes the number of symbols that these levels put in each row to `expected`. */
  expect(columns: Float64Array, symbols: ArrayLike<number>, expected: Float64Array): Float64Array {
    const { rows } = this;
    expected.fill(0);
    for (let i = 0; i < symbols.length; i++) {
      const count = symbols[i];
      for (let row = 0; row < rows; row++) expected[row] += count * columns[i * rows + row];
    }
    return expected;
  }
}
