import { BadRecord, MAX_AVRO_VALUES, MAX_NESTING, tooDeep } from '../limits.js';
import type { AvroType } from './schema.js';

export function badAvro(cause: string): BadRecord {
  return new BadRecord('undecodable', `Not valid Avro: ${cause}.`);
}

/** Steps through Avro data, and never past `end`. */
export class AvroCursor {
  private valuesLeft = 0;

  constructor(
    public bytes: Buffer = Buffer.alloc(0),
    public at = 0,
    public end = bytes.length,
  ) {}

  moveTo(bytes: Buffer, at: number, end: number): void {
    this.bytes = bytes;
    this.at = at;
    this.end = end;
  }

  beginDatum(): void {
    // Each value of real data takes a byte, or stands beside a few that do.
    this.valuesLeft = Math.min(MAX_AVRO_VALUES, 10_000 + 64 * (this.end - this.at));
  }

  /** Passes `count` bytes, and returns where they start. */
  take(count: number): number {
    if (count < 0 || count > this.end - this.at) throw badAvro('it ends early');
    this.at += count;
    return this.at - count;
  }

  /** A length, count or index. One past 2^53 is rounded, and is too large for any use. */
  count(): number {
    const first = this.at < this.end ? this.bytes[this.at] : 0x80;
    if (first >= 0x80) return Number(this.long());
    this.at++;
    return (first >> 1) ^ -(first & 1);
  }

  /** A bigint only where a number might not hold it. */
  long(): number | bigint {
    const { bytes, end } = this;
    // In two integers, since each step of a double would wait three times as long for the last.
    let low = 0;
    let high = 0;
    let byte = 0x80;
    let { at } = this;
    for (let shift = 0; byte >= 0x80 && shift < 49 && at < end; shift += 7) {
      byte = bytes[at++];
      if (shift < 28) low |= (byte & 0x7f) << shift;
      else high |= (byte & 0x7f) << (shift - 28);
    }
    this.at = at;
    const half = high * 2 ** 27 + (low >> 1);
    if (byte < 0x80) return low & 1 ? -half - 1 : half;
    return this.restOfLong(half, (low & 1) === 1);
  }

  private restOfLong(half: number, isNegative: boolean): bigint {
    const { bytes } = this;
    let wide = BigInt(half);
    for (let shift = 48n; shift <= 62n; shift += 7n) {
      const byte = bytes[this.take(1)];
      wide |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80 && wide >> 63n === 0n) return isNegative ? ~wide : wide;
    }
    throw badAvro('a number has over 64 bits');
  }

  /** Passes a value, and checks it. */
  skip(type: AvroType, depth = 0): void {
    const { kind } = type;
    this.spend(depth);
    if (kind === 'string' || kind === 'bytes') this.take(this.count());
    else if (kind === 'int' || kind === 'long') this.skipLong();
    else if (kind === 'union') this.skip(this.pick(type.members), depth);
    else if (kind === 'boolean') this.boolean();
    else if (kind === 'enum') this.pick(type.symbols);
    else if (kind === 'record') for (const field of type.fields) this.skip(field.type, depth + 1);
    else if (kind === 'array' || kind === 'map') {
      for (let count = this.blockCount(); count > 0; count = count - 1 || this.blockCount()) {
        if (kind === 'map') this.take(this.count());
        this.skip(type.members[0], depth + 1);
      }
    } else this.take(kind === 'float' ? 4 : kind === 'double' ? 8 : type.size);
  }

  private skipLong(): void {
    const { bytes, at } = this;
    if (at + 2 > this.end || (bytes[at] & bytes[at + 1]) >= 0x80) this.long();
    else this.at += bytes[at] < 0x80 ? 1 : 2;
  }

  /** Counts a value against the limits. */
  spend(depth: number): void {
    if (depth > MAX_NESTING) throw tooDeep();
    if (--this.valuesLeft < 0) throw tooManyValues();
  }

  /** The claim is checked before any item is read, so a false one costs nothing. */
  blockCount(): number {
    const count = this.count();
    // A negative count is followed by the block's size in bytes.
    if (count < 0) this.long();
    if (Math.abs(count) > this.valuesLeft) throw tooManyValues();
    return Math.abs(count);
  }

  boolean(): boolean {
    const byte = this.bytes[this.take(1)];
    if (byte > 1) throw badAvro(`a boolean is ${byte}`);
    return byte === 1;
  }

  pick<Item>(items: Item[]): Item {
    const index = this.count();
    if (!(index >= 0 && index < items.length))
      throw badAvro(`a union or enum has no entry ${index}`);
    return items[index];
  }
}

function tooManyValues(): BadRecord {
  return new BadRecord('limit', 'The Avro record claims more values than the limit for its size.');
}
