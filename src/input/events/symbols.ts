import { hashBytes } from '../../estimation/profile/hash.js';
import type { ByteWriter } from '../../common/byte-writer.js';
import type { Selector } from '../config.js';
import { ipPrefixOf, type PrefixLengths } from './ip-prefix.js';
import { isOwnName, nameOf } from './names.js';
import { HEADER_PREFIX, KEY } from './paths.js';
import { ABSENT, SCALAR, Slot, STRUCTURE, type Slots } from './slots.js';
import { quote, textToBytes } from '../../common/text.js';

const DEFAULT_PREFIX: PrefixLengths = { v4: 24, v6: 48 };

/** One value of a symbol: `source` as it was read, and `value` as it is counted. */
interface Part {
  source: Slot;
  value: Slot;
  prefix: (PrefixLengths & { keepOthers?: boolean }) | null;
  lowercase: boolean;
  fallback: Buffer | null;
}

/** Makes one selector's symbol from the slots of the current record. */
export class SymbolReader {
  /** The slots without which there is no symbol. */
  readonly required: Slot[];
  private readonly parts: Part[];
  /** The bytes that are hashed. */
  private readonly identity: Slot;
  private readonly scratch: ByteWriter;
  private failed: Part;

  constructor(
    selector: Selector,
    slots: Slots,
    readonly seed: number,
  ) {
    this.parts = partsOf(selector, slots);
    this.required = this.parts.filter(({ fallback }) => !fallback).map(({ source }) => source);
    this.identity = this.parts.length === 1 ? this.parts[0].value : new Slot('');
    this.scratch = slots.scratch;
    this.failed = this.parts[0];
  }

  /** The slot whose value is the symbol as it stands, if there is one. */
  get onlySlot(): Slot | null {
    return this.identity === this.parts[0].source ? this.identity : null;
  }

  /** Writes the symbol's hash to `out[at]` and `out[at + 1]`. False if the record has no symbol. */
  hash(out: Int32Array, at: number): boolean {
    if (!this.read()) return false;
    const { identity } = this;
    // Another seed keeps an array apart from a string that spells it.
    const seed = identity.kind === STRUCTURE ? ~this.seed : this.seed;
    hashBytes(identity.bytes, identity.start, identity.end, seed, out, at);
    return true;
  }

  /** Makes the symbol of the current record. False if it has none. */
  read(): boolean {
    const { parts } = this;
    for (let i = 0; i < parts.length; i++) {
      const part = parts[i];
      if (part.value === part.source ? part.source.kind === ABSENT : !this.rewrite(part)) {
        this.failed = part;
        return false;
      }
    }
    if (parts.length > 1) this.join();
    return true;
  }

  /** The bytes of the symbol that was read last, if they are its name as they stand, in ASCII. */
  plainName(): Slot | null {
    return this.parts.length === 1 && isOwnName(this.identity) ? this.identity : null;
  }

  /** The name of the symbol that was read last. */
  name(isKey = false): string {
    const plain = this.plainName();
    if (plain) return plain.bytes.toString('latin1', plain.start, plain.end);
    const values = this.parts.map(({ value }) => value);
    return nameOf(values, this.identity, isKey);
  }

  /** Why the last `hash` failed. */
  fault(): string {
    const { source } = this.failed;
    if (source.kind === ABSENT) return absence(source);
    return `${quote(source.path)} holds ${quote(source.text())}, which is not an IP address.`;
  }

  private rewrite({ source, value, prefix, lowercase, fallback }: Part): boolean {
    value.setFrom(source);
    if (source.kind !== ABSENT && prefix) {
      const network = ipPrefixOf(source.text(), prefix);
      if (network === null) value.kind = prefix.keepOthers ? value.kind : ABSENT;
      else {
        const { scratch } = this;
        scratch.latin1(network);
        value.set(SCALAR, scratch.bytes, scratch.length - network.length, scratch.length);
      }
    }
    if (value.kind !== ABSENT && lowercase) {
      toLowerCase(value, this.scratch);
    }
    if (value.kind === ABSENT) value.setBytes(fallback);
    return value.kind !== ABSENT;
  }

  /** Each part follows its length and kind, so no two lists of parts give the same bytes. */
  private join(): void {
    const { scratch } = this;
    const start = scratch.length;
    for (const { value } of this.parts) {
      const tag = 4 * (value.end - value.start) + value.kind;
      for (let shift = 0; shift < 32; shift += 8) scratch.byte(tag >> shift);
      scratch.copy(value.bytes, value.start, value.end);
    }
    this.identity.set(SCALAR, scratch.bytes, start, scratch.length);
  }
}

export function absence({ path }: Slot): string {
  return `${quote(path)} is missing or null.`;
}

function partsOf(selector: Selector, slots: Slots): Part[] {
  return [selector].flat().flatMap((entry) => {
    const selection = typeof entry === 'string' ? { path: entry } : entry;
    const { path = [], key, header = [], ipPrefix, lowercase = false } = selection;
    const lengths = typeof ipPrefix === 'number' ? { v4: ipPrefix } : ipPrefix;
    const prefix = lengths
      ? { ...lengths, v4: lengths.v4 ?? DEFAULT_PREFIX.v4, v6: lengths.v6 ?? DEFAULT_PREFIX.v6 }
      : null;
    const fallback = selection.default === undefined ? null : Buffer.from(selection.default);
    const headers = [header].flat().map((name) => HEADER_PREFIX + name);
    return [path, key ? KEY : [], headers].flat().map((place) => {
      const source = slots.at(place);
      source.losesPort ||= prefix !== null;
      const value = prefix || lowercase || fallback ? new Slot(place) : source;
      return { source, value, prefix, lowercase, fallback };
    });
  });
}

function toLowerCase(slot: Slot, scratch: ByteWriter): void {
  const { bytes, start, end } = slot;
  const from = scratch.length;
  const target = scratch.reserve(end - start);
  let allBits = 0;
  for (let i = start; i < end; i++) {
    const byte = bytes[i];
    allBits |= byte;
    target[from + i - start] = byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte;
  }
  if (allBits < 0x80) scratch.length += end - start;
  else scratch.copy(textToBytes(slot.text().toLowerCase()));
  slot.set(slot.kind, scratch.bytes, from, scratch.length);
}
