import { MAX_RECORD_BYTES, tooLarge } from '../../common/limits.js';
import type { RecordBatch } from '../../common/records.js';
import { skipSpace } from '../formats/json/tokens.js';
import { kernels } from '../kernels/instance.js';
import { BatchBuilder } from './batch-builder.js';

/** How much the kernel is given at a time: about as many lines as it can take. */
const ASKED_BYTES = 2 ** 15;
/** Lines that the kernel leaves come in runs, so it is not asked again for this far. */
const UNASKED_BYTES = 2 ** 12;
const LINE_FEED = 0x0a;
const RETURN = 0x0d;
/** DOS tools end a file with it. */
const END_OF_FILE_MARK = 0x1a;

/** The byte that ends lines in a text that starts like this. Old Macs used a bare return. */
export function lineEndOf(start: Buffer): number {
  return start.includes(RETURN) && !start.includes(LINE_FEED) ? RETURN : LINE_FEED;
}

/**
 * Each line as a record, without its line end. Blank lines are left out unless `keepsBlank`. A line
 * over the size limit is passed over without being held.
 */
export async function* splitLines(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  lineEnd: number,
  keepsBlank = false,
): AsyncGenerator<RecordBatch> {
  const lines = new Lines(lineEnd, keepsBlank);
  let unfinished: Buffer[] = [];
  let unfinishedBytes = 0;
  for await (const chunk of chunks) {
    const lastEnd = chunk.lastIndexOf(lineEnd);
    if (lastEnd >= 0) {
      let bytes = chunk.subarray(0, lastEnd + 1);
      if (unfinishedBytes > MAX_RECORD_BYTES) {
        lines.addTooLarge();
        bytes = bytes.subarray(bytes.indexOf(lineEnd) + 1);
      } else if (unfinishedBytes > 0) {
        bytes = Buffer.concat([...unfinished, bytes]);
      }
      unfinished = [];
      unfinishedBytes = 0;
      lines.addAll(bytes);
      yield* lines.batch.flush(bytes);
    }
    unfinishedBytes += chunk.length - lastEnd - 1;
    if (unfinishedBytes <= MAX_RECORD_BYTES) unfinished.push(chunk.subarray(lastEnd + 1));
  }
  const rest = Buffer.concat(unfinished);
  if (unfinishedBytes > MAX_RECORD_BYTES) lines.addTooLarge();
  else if (rest.length > 0)
    lines.add(rest, 0, rest.length - Number(rest.at(-1) === END_OF_FILE_MARK));
  yield* lines.batch.flush(rest);
}

/** The loop over lines, apart from the generator, which is slow to compile. */
class Lines {
  readonly batch = new BatchBuilder();
  private line = 0;

  constructor(
    private readonly lineEnd: number,
    private readonly keepsBlank: boolean,
  ) {}

  /** `bytes` must end with a line's end. */
  addAll(bytes: Buffer): void {
    for (let start = 0, end; start < bytes.length; start = end) {
      end = this.addOrdinary(bytes, start);
      if (end === start) end = this.addEach(bytes, start, start + UNASKED_BYTES);
    }
  }

  /** Adds the lines that start before `until`, and returns where they end. */
  private addEach(bytes: Buffer, start: number, until: number): number {
    for (let end; start < Math.min(until, bytes.length); start = end + 1) {
      end = bytes.indexOf(this.lineEnd, start);
      this.add(bytes, start, end);
    }
    return start;
  }

  /** Lets the kernel take what lines it can, and returns where they end. */
  private addOrdinary(bytes: Buffer, start: number): number {
    const loaded = kernels();
    if (!loaded) return start;
    const end = Math.min(bytes.length, start + ASKED_BYTES);
    loaded.load(bytes, start, end);
    const count = loaded.run.findLines(start, end - start, this.lineEnd, this.line + 1);
    if (count === 0) return start;
    this.line += count;
    this.batch.addMany(loaded.times.subarray(0, count), loaded.ranges.subarray(0, 2 * count));
    return bytes.indexOf(this.lineEnd, loaded.ranges[2 * count - 1]) + 1;
  }

  add(bytes: Buffer, start: number, end: number): void {
    if (end - start > MAX_RECORD_BYTES) return this.addTooLarge();
    this.line++;
    while (end > start && bytes[end - 1] === RETURN) end--;
    // A log that is truncated while its writer has it open, or that outlives a crash, gains zeros.
    while (start < end && bytes[start] === 0) start++;
    // Files joined with cat keep their byte-order marks.
    if (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) start += 3;
    if (this.keepsBlank || skipSpace(bytes, start, end) < end)
      this.batch.add(this.line, start, end);
  }

  addTooLarge(): void {
    this.batch.reject(++this.line, tooLarge());
  }
}
