import type { PackedMap } from './packed-map.js';
import type { PackedTexts } from './packed-text.js';

/** Shorter groups, or fewer events for each, would not repay the sorting. */
const LEAST = { bytesOfGroup: 256, eventsOfGroup: 4 };

/**
 * The events from `from` up to `to`, a group at a time, or null if their own order will do. Each
 * event reads through its group's bytes, which then stay in the processor's cache.
 */
export function orderByGroup(
  map: PackedMap,
  { bytes, starts }: PackedTexts,
  from: number,
  to: number,
): Int32Array | null {
  const { size, data } = map;
  if (
    size < 64 ||
    to - from < LEAST.eventsOfGroup * size ||
    data.length < LEAST.bytesOfGroup * size
  )
    return null;
  const buckets = new Int32Array(to - from);
  const ends = new Int32Array(size + 1);
  for (let index = from; index < to; index++) {
    const id = map.idOfKey(bytes, starts[index], starts[index + 1], false);
    ends[(buckets[index - from] = (id + 1) % ends.length)] += 1;
  }
  for (let bucket = 1; bucket < ends.length; bucket++) ends[bucket] += ends[bucket - 1];
  const order = new Int32Array(to - from);
  for (let index = to - 1; index >= from; index--) order[--ends[buckets[index - from]]] = index;
  return order;
}
