import type { RecordBatch } from '../../common/records.js';
import { kernels, type Kernels } from './instance.js';
import {
  CELL_WORDS,
  PIECE_BYTES,
  PIECE_RECORDS,
  PIECE_WORDS,
  PROGRAM_WORDS,
  type Kernel,
} from './layout.js';

/** Where in a row the cell of this place is. */
export function cellOf(place: number): number {
  return 1 + CELL_WORDS * place;
}

/** Adds a text to a program, and returns the word at which it starts. */
export function addText(program: number[], text: string): number {
  const bytes = Buffer.from(text);
  const padded = Buffer.concat([bytes], 4 * Math.ceil(bytes.length / 4));
  const word = program.push(bytes.length) - 1;
  for (let at = 0; at < padded.length; at += 4) program.push(padded.readInt32LE(at));
  return word;
}

/** Runs a kernel over records, a piece at a time. Their rows are laid out in `layout.ts`. */
export class Locator {
  readonly rowWords: number;
  /** The row of the last text, and then those of the last piece. */
  rows: Int32Array;
  private readonly program: Int32Array;
  private readonly mostRecords: number;
  private records: RecordBatch | null = null;
  private from = 0;
  private to = 0;

  private constructor(
    readonly kernels: Kernels,
    private readonly kernel: Kernel,
    program: readonly number[],
    places: number,
  ) {
    this.program = Int32Array.from(program);
    this.rowWords = cellOf(places);
    this.rows = new Int32Array(this.rowWords);
    this.mostRecords = Math.min(PIECE_RECORDS, Math.floor(PIECE_WORDS / this.rowWords));
  }

  /** Null if kernels cannot run here, or cannot take so much. */
  static of(kernel: Kernel, program: readonly number[], places: number): Locator | null {
    const loaded = kernels();
    const fits = program.length <= PROGRAM_WORDS && cellOf(places) <= PIECE_WORDS;
    return loaded && fits ? new Locator(loaded, kernel, program, places) : null;
  }

  /** Where a record's row is, or -1 if the kernel left it. The records must not change. */
  rowOf(records: RecordBatch, index: number): number {
    if (records !== this.records || index < this.from || index >= this.to) {
      // Names are read again for a few scattered records, which do not repay a whole piece.
      const isInOrder = index === 0 || (records === this.records && index === this.to);
      this.locate(records, index, isInOrder ? records.length : index + 1);
    }
    const row = (1 + index - this.from) * this.rowWords;
    return this.rows[row] === 1 ? row : -1;
  }

  /** `rowOf` for bytes that are no record, or only a part of one. */
  rowOfText(bytes: Buffer, start: number, end: number): number {
    const { kernels, rows } = this;
    if (end - start > PIECE_BYTES) return -1;
    kernels.ranges[0] = start;
    kernels.ranges[1] = end;
    this.run(bytes, start, end, 1);
    for (let word = 0; word < this.rowWords; word++) rows[word] = kernels.rows[word];
    return rows[0] === 1 ? 0 : -1;
  }

  /** Locates as many of the records from `from` up to `to` as a piece holds, and returns their end. */
  locate(records: RecordBatch, from: number, to: number): number {
    const { kernels, rowWords } = this;
    const { ranges } = kernels;
    // A time limit may end this at any point, and must not leave one batch with another's rows.
    this.records = null;
    const most = Math.min(to - from, this.mostRecords);
    ranges.set(records.valueRanges.subarray(2 * from, 2 * (from + most)));
    // A record that is too large for a piece is passed over, like a tombstone.
    if (ranges[1] - ranges[0] > PIECE_BYTES) ranges[0] = -1;
    const { count, first, last } = spanOf(ranges, most);
    this.run(records.bytes, first, last, count);
    if (this.rows.length < (1 + count) * rowWords)
      this.rows = new Int32Array((1 + count) * rowWords);
    this.rows.set(kernels.rows.subarray(0, count * rowWords), rowWords);
    this.records = records;
    this.from = from;
    return (this.to = from + count);
  }

  private run(bytes: Buffer, first: number, last: number, count: number): void {
    const { kernels } = this;
    kernels.program.set(this.program);
    kernels.load(bytes, first, last);
    kernels.run.locate(this.kernel, count, this.rowWords, first);
  }
}

/** How many of the ranges fit in a piece's bytes, and where those start and end. */
function spanOf(ranges: Int32Array, most: number): { count: number; first: number; last: number } {
  let first = -1;
  let last = 0;
  let count = 0;
  for (; count < most; count++) {
    const start = ranges[2 * count];
    if (start < 0) continue;
    const from = first < 0 ? start : Math.min(first, start);
    const to = Math.max(last, ranges[2 * count + 1]);
    if (to - from > PIECE_BYTES) break;
    first = from;
    last = to;
  }
  return { count, first: Math.max(first, 0), last };
}
