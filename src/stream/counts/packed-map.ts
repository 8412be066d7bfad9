import { hashBytes } from '../../estimation/profile/hash.js';
import { newWords } from '../../estimation/profile/words.js';
import { packText, roomFor, unpackText, type PackedTexts } from './packed-text.js';

/** For each id: where its block begins, in words; the bytes of its key; those of key and value. */
const [ADDRESS, KEY_BYTES, ALL_BYTES, ENTRY_WORDS] = [0, 1, 2, 3];
/** In place of the address of an id that was removed. */
const REMOVED = -1;
/** A slot holds an id plus one, and above it a few bits of the key's hash. */
const ID_MASK = 2 ** 26 - 1;
/** Arrays grow by little, as there may be a million keys and memory is the point. */
const GROWTH = 1.3;
/** The blocks also need room to move as they grow, and less would have them all copied too often. */
const DATA_GROWTH = 1.45;
/** The words in blocks and holes together, over those in blocks. */
const FEW_HOLES = 1.2;
/** No result depends on where a key lands, so nobody need be able to guess it. */
const SEED = (Math.random() * 2 ** 32) | 0;

/** Blocks up to this long are used again once they are left. */
const MAX_REUSED_WORDS = 64;
/** A smaller map stays in the processor's cache. */
const UNCACHED_KEYS = 2 ** 13;
const PREFETCHED_KEYS = 64;

const hash = new Int32Array(2);
/** Also keeps the compiler from dropping reads whose result goes nowhere. */
const prefetched = new Int32Array(2 * PREFETCHED_KEYS);
let scratch = new Uint8Array(1024);

/** A longer block has room to grow by an eighth or more before it must move. */
function wordsFor(bytes: number): number {
  const step = bytes <= 64 ? 8 : 1 << ((bytes <= 256 ? 29 : 30) - Math.clz32(bytes));
  return ((bytes + step - 1) & -step) >> 2;
}

function bytesOf({ buffer, byteOffset, byteLength }: Int32Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/**
 * A map from names to short runs of bytes, all in one array. It takes about 25 bytes for each key
 * beyond the data, where a Map of strings and arrays takes over 250. A key keeps its id.
 */
export class PackedMap {
  /** Replaced when the map grows, which also moves every value. */
  data: Uint8Array;
  #words = newWords(8);
  #top = 0;
  #liveWords = 0;
  /** By length: the address plus one of a block that was left, whose first word leads to the next. */
  #holes: Int32Array | null = null;
  #entries = newWords(4 * ENTRY_WORDS);
  #ids = 0;
  #freeIds: number[] = [];
  #slots = newWords(8);
  #usedSlots = 0;
  #size = 0;

  constructor() {
    this.data = bytesOf(this.#words);
  }

  get size(): number {
    return this.#size;
  }

  get bytes(): number {
    return this.data.byteLength + this.#entries.byteLength + this.#slots.byteLength;
  }

  has(id: number): boolean {
    return this.#entries[ENTRY_WORDS * id + ADDRESS] !== REMOVED;
  }

  /** Where an id's key begins in `data`. Its value follows at once. */
  keyStart(id: number): number {
    return 4 * this.#entries[ENTRY_WORDS * id + ADDRESS];
  }

  start(id: number): number {
    return this.keyStart(id) + this.#entries[ENTRY_WORDS * id + KEY_BYTES];
  }

  end(id: number): number {
    return this.keyStart(id) + this.#entries[ENTRY_WORDS * id + ALL_BYTES];
  }

  nameOf(id: number): string | null {
    return unpackText(this.data, this.keyStart(id), this.start(id));
  }

  /** A name's id. An absent name gives -1, or with `creates` a new id whose value is empty. */
  idOf(name: string | null, creates: boolean): number {
    if (roomFor(name) > scratch.length) scratch = new Uint8Array(roomFor(name));
    return this.idOfKey(scratch, 0, packText(name, scratch, 0), creates);
  }

  /** `idOf` for a name that is already packed, anywhere but in this map. */
  idOfKey(key: Uint8Array, start: number, end: number, creates: boolean): number {
    hashBytes(key, start, end, SEED, hash, 0);
    const slots = this.#slots;
    const tag = hash[0] & ~ID_MASK;
    let at = hash[1] & (slots.length - 1);
    for (; slots[at] !== 0; at = (at + 1) & (slots.length - 1)) {
      const id = (slots[at] & ID_MASK) - 1;
      if ((slots[at] & ~ID_MASK) === tag && this.#hasKey(id, key, start, end)) return id;
    }
    if (!creates) return -1;
    const id = this.#create(key, start, end);
    slots[at] = tag | (id + 1);
    if (2 * ++this.#usedSlots > slots.length) this.#reindex();
    return id;
  }

  /**
   * Reads what the next few look-ups will, and returns how far it got. Each takes three reads that
   * depend on each other; here those of different keys wait for memory together.
   */
  prefetch({ bytes, starts }: PackedTexts, from: number, to: number): number {
    if (this.#size < UNCACHED_KEYS) return to;
    const keys = Math.min(to - from, PREFETCHED_KEYS);
    const [slots, entries, words] = [this.#slots, this.#entries, this.#words];
    for (let key = 0; key < keys; key++) {
      hashBytes(bytes, starts[from + key], starts[from + key + 1], SEED, prefetched, 2 * key);
    }
    const end = 2 * keys;
    for (let at = 0; at < end; at += 2)
      prefetched[at] = slots[prefetched[at + 1] & (slots.length - 1)];
    for (let at = 0; at < end; at += 2) {
      prefetched[at] = entries[ENTRY_WORDS * Math.max(0, (prefetched[at] & ID_MASK) - 1) + ADDRESS];
    }
    for (let at = 0; at < end; at += 2) {
      const address = Math.max(0, prefetched[at]);
      prefetched[at] = words[address] ^ words[Math.min(address + 15, words.length - 1)];
    }
    return from + keys;
  }

  /** Makes a value longer or shorter at its end. */
  resize(id: number, byBytes: number): void {
    const entries = this.#entries;
    const entry = ENTRY_WORDS * id;
    const bytes = entries[entry + ALL_BYTES];
    const before = wordsFor(bytes);
    const after = wordsFor(bytes + byBytes);
    if (after > before) {
      const to = this.#allocate(after);
      const words = this.#words;
      const from = entries[entry + ADDRESS];
      if (before > MAX_REUSED_WORDS) words.copyWithin(to, from, from + before);
      else for (let word = 0; word < before; word++) words[to + word] = words[from + word];
      entries[entry + ADDRESS] = to;
      if (before > 0 && before <= MAX_REUSED_WORDS) {
        this.#holes ??= newWords(MAX_REUSED_WORDS + 1);
        words[from] = this.#holes[before];
        this.#holes[before] = from + 1;
      }
    }
    entries[entry + ALL_BYTES] = bytes + byBytes;
    this.#liveWords += after - before;
  }

  /** The id is given out again only once its slot is gone, at the next `#reindex`. */
  remove(id: number): void {
    this.#liveWords -= wordsFor(this.#entries[ENTRY_WORDS * id + ALL_BYTES]);
    this.#entries[ENTRY_WORDS * id + ADDRESS] = REMOVED;
    this.#size -= 1;
  }

  /** `visit` may remove the id that it is given. */
  forEach(visit: (id: number) => void): void {
    for (let id = 0; id < this.#ids; id++) if (this.has(id)) visit(id);
  }

  #hasKey(id: number, key: Uint8Array, start: number, end: number): boolean {
    if (!this.has(id) || this.#entries[ENTRY_WORDS * id + KEY_BYTES] !== end - start) return false;
    const { data } = this;
    for (let own = this.keyStart(id), at = start; at < end; at++, own++) {
      if (data[own] !== key[at]) return false;
    }
    return true;
  }

  #create(key: Uint8Array, start: number, end: number): number {
    const words = wordsFor(end - start);
    const address = this.#allocate(words);
    const id = this.#freeIds.pop() ?? this.#ids++;
    if (ENTRY_WORDS * id === this.#entries.length) {
      const grown = new Int32Array(ENTRY_WORDS * Math.ceil(GROWTH * id));
      grown.set(this.#entries);
      this.#entries = grown;
    }
    const entry = ENTRY_WORDS * id;
    this.#entries[entry + ADDRESS] = address;
    this.#entries[entry + KEY_BYTES] = this.#entries[entry + ALL_BYTES] = end - start;
    const { data } = this;
    for (let own = 4 * address, at = start; at < end; at++) data[own++] = key[at];
    this.#liveWords += words;
    this.#size += 1;
    return id;
  }

  /** Returns the address of a new block. Any other block may have moved. */
  #allocate(words: number): number {
    const hole = this.#holes !== null && words <= MAX_REUSED_WORDS ? this.#holes[words] : 0;
    if (hole > 0) {
      this.#holes![words] = this.#words[hole - 1];
      return hole - 1;
    }
    if (this.#top + words > this.#words.length) this.#compact(words);
    return (this.#top += words) - words;
  }

  /** The blocks in use move to a new array with room for `words` more, and the holes stay behind. */
  #compact(words: number): void {
    const old = this.#words;
    const fresh = new Int32Array(Math.ceil(DATA_GROWTH * (this.#liveWords + words)) + 64);
    this.#words = fresh;
    this.data = bytesOf(fresh);
    // Where holes are few, one plain copy is several times quicker.
    if (this.#top < FEW_HOLES * this.#liveWords) return fresh.set(old.subarray(0, this.#top));
    this.#holes = null;
    const entries = this.#entries;
    let top = 0;
    for (let entry = 0; entry < ENTRY_WORDS * this.#ids; entry += ENTRY_WORDS) {
      let from = entries[entry + ADDRESS];
      if (from === REMOVED) continue;
      entries[entry + ADDRESS] = top;
      const end = top + wordsFor(entries[entry + ALL_BYTES]);
      if (end - top <= MAX_REUSED_WORDS) while (top < end) fresh[top++] = old[from++];
      else fresh.set(old.subarray(from, from + end - top), top);
      top = end;
    }
    this.#top = top;
  }

  #reindex(): void {
    const slots = (this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(3 * this.#size + 8))));
    this.#usedSlots = this.#size;
    this.#freeIds = [];
    for (let id = 0; id < this.#ids; id++) {
      if (!this.has(id)) {
        this.#freeIds.push(id);
        continue;
      }
      hashBytes(this.data, this.keyStart(id), this.start(id), SEED, hash, 0);
      let at = hash[1] & (slots.length - 1);
      while (slots[at] !== 0) at = (at + 1) & (slots.length - 1);
      slots[at] = (hash[0] & ~ID_MASK) | (id + 1);
    }
  }
}
