import { ByteWriter } from '../../../common/byte-writer.js';
import { writeString } from '../../formats/json/tokens.js';

const QUOTE = 0x22;
const EACH_BYTE = 0x01010101;
const HIGH_BITS = 0x80808080 | 0;

/** Some bytes, which can also be read four at a time. */
export interface Text {
  bytes: Buffer;
  view: DataView;
}

export function textOf(bytes: Buffer): Text {
  return { bytes, view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length) };
}

/** Writes rows as JSON. Copying byte by byte would take a third of a run. */
export class RowWriter extends ByteWriter {
  private target = textOf(this.bytes);

  /** Copies the bytes from `start` up to `end`, as a JSON string if `isText`. */
  add({ bytes, view }: Text, start: number, end: number, isText: boolean): void {
    // The last word may reach past the end, and what follows overwrites the surplus.
    if (end + 3 > bytes.length)
      return isText ? writeString(bytes, start, end, this) : this.copy(bytes, start, end);
    if (this.reserve(end - start + 6) !== this.target.bytes) this.target = textOf(this.bytes);
    const target = this.target.view;
    const first = this.length + (isText ? 1 : 0);
    let escapes = 0;
    for (let at = start; at < end; at += 4) {
      const word = view.getInt32(at, true);
      target.setInt32(first + at - start, word, true);
      escapes |= escapesIn(word) & (-1 >>> (8 * Math.max(0, at + 4 - end)));
    }
    if (!isText) return void (this.length += end - start);
    if (escapes !== 0) return writeString(bytes, start, end, this);
    target.setUint8(first - 1, QUOTE);
    target.setUint8(first + end - start, QUOTE);
    this.length += end - start + 2;
  }
}

/** Sets the high bit of the first byte that is a control, a quote or a backslash, and of none before it. */
function escapesIn(word: number): number {
  const quotes = word ^ (QUOTE * EACH_BYTE);
  const backslashes = word ^ (0x5c * EACH_BYTE);
  const below = (word - 0x20 * EACH_BYTE) | (quotes - EACH_BYTE) | (backslashes - EACH_BYTE);
  return below & ~word & HIGH_BITS;
}
