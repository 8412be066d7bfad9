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

/** Runs a kernel over records, a few hundred at a time. Their rows are laid out in `layout.ts`. */
export class Locator {
  readonly rowWords: number;
  /** The rows of the last piece. */
  rows = new Int32Array(0);
  private readonly program: Int32Array;
  private readonly oneRange = new Int32Array(2);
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
      const isInOrder = index === 0 || (records === this.records && index <= this.to + 1);
      this.locate(records, index, isInOrder ? records.length : index + 1);
    }
    const row = (index - this.from) * this.rowWords;
    return this.rows[row] === 1 ? row : -1;
  }

  /** Locates a piece of the records from `from` up to `to`, and returns where it ends. */
  locate(records: RecordBatch, from: number, to: number): number {
    this.records = null;
    this.to = this.run(records.bytes, records.valueRanges, from, to);
    this.from = from;
    this.records = records;
    return this.to;
  }

  /** `rowOf` for bytes that are no record, or only a part of one. */
  rowOfText(bytes: Buffer, start: number, end: number): number {
    this.records = null;
    this.oneRange[0] = start;
    this.oneRange[1] = end;
    this.run(bytes, this.oneRange, 0, 1);
    return this.rows[0] === 1 ? 0 : -1;
  }

  /** Fills the rows of as many ranges as one piece holds, and returns where they end. */
  private run(bytes: Buffer, ranges: Int32Array, from: number, to: number): number {
    const { kernels, rowWords } = this;
    const limit = Math.min(to, from + Math.min(PIECE_RECORDS, Math.floor(PIECE_WORDS / rowWords)));
    let first = bytes.length;
    let last = 0;
    for (to = from; to < limit; to++) {
      const start = ranges[2 * to];
      const end = ranges[2 * to + 1];
      if (start >= 0) {
        if (Math.max(last, end) - Math.min(first, start) > PIECE_BYTES) break;
        first = Math.min(first, start);
        last = Math.max(last, end);
      }
      kernels.ranges[2 * (to - from)] = start;
      kernels.ranges[2 * (to - from) + 1] = end;
    }
    // A record that is too large for a piece is passed over, like a tombstone.
    if (to === from) kernels.ranges[2 * (to++ - from)] = -1;
    const words = (to - from) * rowWords;
    if (this.rows.length < words) this.rows = new Int32Array(words);
    kernels.program.set(this.program);
    if (first < last) kernels.load(bytes, first, last);
    kernels.run.locate(this.kernel, to - from, rowWords, first);
    if (to === from + 1)
      for (let word = 0; word < words; word++) this.rows[word] = kernels.rows[word];
    else this.rows.set(kernels.rows.subarray(0, words));
    return to;
  }
}
