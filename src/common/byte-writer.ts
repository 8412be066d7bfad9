/** Below this, a loop beats the call into native code. */
const SHORT_COPY_BYTES = 64;
/** From this size, `fill` repays its checks. */
const MIN_FILLED_BYTES = 1024;

/** A buffer that grows. Growing leaves the old buffer intact, so ranges of it stay valid. */
export class ByteWriter {
  bytes: Buffer;
  length = 0;

  constructor(capacity = 1024) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
  }

  /** Makes room for `count` more bytes, and returns the buffer to write them to. */
  reserve(count: number): Buffer {
    if (this.length + count > this.bytes.length) {
      const grown = Buffer.allocUnsafeSlow(Math.max(2 * this.bytes.length, this.length + count));
      this.bytes.copy(grown, 0, 0, this.length);
      this.bytes = grown;
    }
    return this.bytes;
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  copy(source: Buffer, start = 0, end = source.length): void {
    const target = this.reserve(end - start);
    let at = this.length;
    if (end - start > SHORT_COPY_BYTES) at += source.copy(target, at, start, end);
    else for (let i = start; i < end; i++) target[at++] = source[i];
    this.length = at;
  }

  /** Writes one byte for each character. */
  latin1(text: string): void {
    const target = this.reserve(text.length);
    let at = this.length;
    if (text.length > SHORT_COPY_BYTES) at += target.write(text, at, 'latin1');
    else for (let i = 0; i < text.length; i++) target[at++] = text.charCodeAt(i);
    this.length = at;
  }

  /** Writes a whole number's digits. `String` is slow for one past 32 bits, as epoch times are. */
  integer(value: number | bigint): void {
    if (typeof value !== 'number' || value < 1e9) return this.latin1(String(value));
    const high = Math.floor(value / 1e9);
    this.latin1(String(high));
    const target = this.reserve(9);
    let low = (value - 1e9 * high) | 0;
    for (let i = 8; i >= 0; i--, low = (low / 10) | 0) target[this.length + i] = 0x30 + (low % 10);
    this.length += 9;
  }

  /** What has been written, not copied. */
  view(): Buffer {
    return this.bytes.subarray(0, this.length);
  }
}

/** Copies to the start of `target`. On shared memory `set` and `copy` go a word at a time. */
export function copyBytes(source: Uint8Array, target: Buffer): void {
  if (source.length < MIN_FILLED_BYTES) target.set(source);
  else target.fill(source, 0, source.length);
}
