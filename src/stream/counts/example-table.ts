import { DEFAULT_HASH_SEED, hashBytes, mix32 } from '../../estimation/profile/hash.js';
import type { CountableBatch } from './countable.js';
import { PackedTexts } from './packed-text.js';

/** Where one event of a symbol is. `owner` stands for its group and field, and the lowest `rank` wins. */
export interface ExampleEvent {
  owner: number;
  high: number;
  low: number;
  partition: number;
  offset: number;
  rank: number;
}

const SLOTS = 2048;
export const EXAMPLES_OF_EACH = 3;

const hash = new Int32Array(2);

function ownerOf(groups: PackedTexts | null, index: number, field: number): number {
  if (groups === null) return field;
  hashBytes(
    groups.bytes,
    groups.starts[index],
    groups.starts[index + 1],
    DEFAULT_HASH_SEED,
    hash,
    0,
  );
  return hash[0] ^ field;
}

const drawOf = (partition: number, offset: number): number =>
  mix32(offset ^ mix32(partition + 1)) >>> 0;
const slotOf = (owner: number, low: number, draw: number): number =>
  (low + Math.imul(owner, 0x9e3779b1) + (draw % EXAMPLES_OF_EACH)) & (SLOTS - 1);

/**
 * A few events of each symbol, for all groups of a pane. Events compete for slots by a hash of their
 * place, so the order in which they come does not matter, and a heavy symbol nearly always has some.
 */
export class ExampleTable {
  readonly #slots = new Map<number, ExampleEvent>();
  #byOwner: Map<number, ExampleEvent[]> | null = null;

  add({ batch, groups, columns }: CountableBatch, fields: number, from: number, to: number): void {
    const { partition, offsets } = batch;
    const worstRank = to - from > SLOTS ? this.#worstRank() : Infinity;
    for (let field = 0; field < fields; field++) {
      const { hashes, missing, weights } = columns[field];
      for (let index = from; index < to; index++) {
        if (missing?.[index] || weights?.[index] === 0) continue;
        const offset = offsets[index];
        const draw = drawOf(partition, offset);
        const rank = draw / (weights?.[index] ?? 1);
        if (rank > worstRank) continue;
        const owner = ownerOf(groups, index, field);
        const low = hashes[2 * index + 1];
        if (rank > (this.#slots.get(slotOf(owner, low, draw))?.rank ?? Infinity)) continue;
        this.offer({ owner, high: hashes[2 * index], low, partition, offset, rank });
      }
    }
  }

  offer(event: ExampleEvent): void {
    const slot = slotOf(event.owner, event.low, drawOf(event.partition, event.offset));
    const held = this.#slots.get(slot);
    if (held && byRank(held, event) <= 0) return;
    this.#slots.set(slot, event);
    this.#byOwner = null;
  }

  all(): ExampleEvent[] {
    return [...this.#slots.values()];
  }

  of(group: string | null, field: number): ExampleEvent[] {
    if (this.#byOwner === null) {
      this.#byOwner = new Map();
      for (const event of this.#slots.values()) {
        if (!this.#byOwner.get(event.owner)?.push(event)) this.#byOwner.set(event.owner, [event]);
      }
    }
    return (
      this.#byOwner.get(ownerOf(group === null ? null : PackedTexts.of([group]), 0, field)) ?? []
    );
  }

  /** An event of a higher rank wins no slot. */
  #worstRank(): number {
    let worst = this.#slots.size < SLOTS ? Infinity : 0;
    for (const { rank } of this.#slots.values()) worst = Math.max(worst, rank);
    return worst;
  }
}

/** An event's fields, and the events of a record that is a batch, share a place. */
export function byRank(a: ExampleEvent, b: ExampleEvent): number {
  return (
    a.rank - b.rank ||
    a.owner - b.owner ||
    a.low - b.low ||
    a.partition - b.partition ||
    a.offset - b.offset
  );
}
