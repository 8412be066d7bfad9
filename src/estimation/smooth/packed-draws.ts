import type { Account, Layers } from './candidate.js';
import { Kernel } from './kernel.js';
import { HIGHEST_LIMIT } from './sample.js';

export const DRAW_ROWS = Kernel.upTo(HIGHEST_LIMIT, 0).rows;

/** The columns before those of the rows. */
const [CUTOFF, LEVELS, SYMBOLS_AT, LAYERS_AT, FIRST_ROW] = [0, 1, 2, 3, 4];
/** The numbers of draws, and of those that are not uniform. */
const HEADER = 2;

export interface Draw extends Pick<Account, 'layers' | 'symbols'> {
  cutoff: number;
  isUniform: boolean;
}

/** Draws as one array, which the command's build can store: a header, columns, and then each draw's levels. */
export function packDraws(draws: readonly Draw[]): Float64Array {
  const { length } = draws;
  const places = new Map<Layers, number>();
  let end = HEADER + (FIRST_ROW + DRAW_ROWS) * length;
  for (const { symbols, layers } of draws) {
    if (places.has(layers)) continue;
    places.set(layers, end);
    end += (2 + DRAW_ROWS) * symbols.length;
  }
  const cells = new Float64Array(draws.reduce((sum, { symbols }) => sum + symbols.length, end));
  cells.set([length, draws.findIndex(({ isUniform }) => isUniform)]);
  for (let row = 0; row < DRAW_ROWS; row++) cells[HEADER + (FIRST_ROW + row) * length] = NaN;
  for (const [{ rates, logRates, chances }, place] of places) {
    cells.set(rates, place);
    cells.set(logRates, place + rates.length);
    cells.set(chances, place + 2 * rates.length);
  }
  for (let at = 0; at < length; end += draws[at++].symbols.length) {
    const { cutoff, symbols, layers } = draws[at];
    cells[HEADER + CUTOFF * length + at] = cutoff;
    cells[HEADER + LEVELS * length + at] = symbols.length;
    cells[HEADER + SYMBOLS_AT * length + at] = end;
    cells[HEADER + LAYERS_AT * length + at] = places.get(layers)!;
    cells.set(symbols, end);
  }
  return cells;
}

/** Reads what `packDraws` made. */
export class PackedDraws {
  readonly length: number;
  readonly firstUniform: number;
  readonly cutoffs: Float64Array;
  private readonly unpacked: (Pick<Draw, 'layers' | 'symbols'> | undefined)[];

  constructor(private readonly cells: Float64Array) {
    this.length = cells[0] | 0;
    this.firstUniform = cells[1] | 0;
    this.cutoffs = this.column(CUTOFF);
    this.unpacked = new Array<undefined>(this.length);
  }

  /** The symbols that each draw expects in a row. They are worked out when first needed. */
  inRow(row: number): Float64Array {
    const { cells, length } = this;
    const column = this.column(FIRST_ROW + row);
    if (!Number.isNaN(column[0])) return column;
    for (let draw = 0; draw < length; draw++) {
      const levels = cells[HEADER + LEVELS * length + draw] | 0;
      const symbols = cells[HEADER + SYMBOLS_AT * length + draw] | 0;
      const chances = (cells[HEADER + LAYERS_AT * length + draw] | 0) + (2 + row) * levels;
      let sum = 0;
      for (let level = 0; level < levels; level++)
        sum += cells[symbols + level] * cells[chances + level];
      column[draw] = sum;
    }
    return column;
  }

  at(draw: number): Pick<Draw, 'layers' | 'symbols'> {
    return (this.unpacked[draw] ??= this.unpack(draw));
  }

  private unpack(draw: number): Pick<Draw, 'layers' | 'symbols'> {
    const { cells, length } = this;
    const levels = cells[HEADER + LEVELS * length + draw];
    const symbols = cells[HEADER + SYMBOLS_AT * length + draw];
    const rates = cells[HEADER + LAYERS_AT * length + draw];
    const layers = {
      rates: cells.subarray(rates, rates + levels),
      logRates: cells.subarray(rates + levels, rates + 2 * levels),
      chances: cells.subarray(rates + 2 * levels, rates + (2 + DRAW_ROWS) * levels),
    };
    return { layers, symbols: cells.subarray(symbols, symbols + levels) };
  }

  private column(column: number): Float64Array {
    return this.cells.subarray(HEADER + column * this.length, HEADER + (column + 1) * this.length);
  }
}
