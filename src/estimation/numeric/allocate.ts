// A fit makes hundreds of small arrays, too many for a buffer each, so they are cut from slabs.
const SLAB_LENGTH = 16_384;

/** Hands out stretches of some columns of zeros. */
class Arena {
  columns: Float64Array[] = [];
  private length = 0;
  used = 0;

  constructor(private readonly columnCount: number) {}

  /** Where the stretch starts. `columns` may be new ones afterwards. */
  take(wanted: number): number {
    // A whole number that came from a division would make every index into the columns a double.
    const length = wanted | 0;
    if (this.used + length >= this.length) this.renew(Math.max(length, SLAB_LENGTH));
    this.used += length;
    return this.used - length;
  }

  /** Takes back all that was cut from `columns` after `used`, unless those have been left behind. */
  rewind(columns: Float64Array[], used: number): void {
    if (columns !== this.columns) return;
    for (const column of columns) column.fill(0, used, this.used);
    this.used = used;
  }

  private renew(length: number): void {
    this.columns = Array.from({ length: this.columnCount }, () => new Float64Array(length));
    this.length = length;
    this.used = 0;
  }
}

const arrays = new Arena(1);
/** The four columns of `Levels`. */
export const LEVEL_ARENA = new Arena(4);
let buffer: ArrayBufferLike;

/** Zeros. */
export function allocate(length: number): Float64Array {
  const start = arrays.take(length);
  // Asking an array for its buffer costs more than making a view.
  if (start === 0) buffer = arrays.columns[0].buffer;
  return new Float64Array(buffer, start * Float64Array.BYTES_PER_ELEMENT, length);
}

/** The first `length` values, in an array from the slab. */
export function copyOf(values: ArrayLike<number>, length = values.length): Float64Array {
  const copy = allocate(length);
  for (let i = 0; i < length; i++) copy[i] = values[i];
  return copy;
}

/**
 * Runs work that keeps none of its arrays or levels, and then uses their memory again. A table that
 * outlives a fit must be a copy. Fresh slabs would set off a full garbage collection every few
 * hundred windows.
 */
export function withScratch<Result>(work: () => Result): Result {
  const { columns, used } = arrays;
  const { columns: levelColumns, used: levelsUsed } = LEVEL_ARENA;
  const result = work();
  arrays.rewind(columns, used);
  LEVEL_ARENA.rewind(levelColumns, levelsUsed);
  return result;
}
