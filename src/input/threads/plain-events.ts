import type { PackedTexts } from '../../stream/counts/packed-text.js';
import type { EventBatch, SymbolColumn } from '../../stream/windows/events.js';
import type { Draft } from '../batch-decoder.js';

/** A batch as plain data, which can be sent to another thread. */
export interface PlainEvents extends Omit<EventBatch, 'columns' | 'groups'> {
  columns: Pick<SymbolColumn, 'hashes' | 'missing' | 'nameRanges'>[];
  packedGroups: Pick<PackedTexts, 'bytes' | 'starts'> | null;
  recordOfEvent: Int32Array;
}

/** Null if its names could not be read again from the records that were given. */
export function plainEventsOf(batch: EventBatch): PlainEvents | null {
  if ((batch as Draft).recordOfEvent === null) return null;
  // Reading `groups` would make a string of each.
  const keys = Object.keys(batch).filter((key) => key !== 'groups') as (keyof EventBatch)[];
  const columns = batch.columns.map(({ hashes, missing, nameRanges }) => ({
    hashes,
    missing,
    nameRanges,
  }));
  return { ...Object.fromEntries(keys.map((key) => [key, batch[key]])), columns } as PlainEvents;
}

/** The memory of its largest parts, which a message can hand over in place of a copy. */
export function columnsOf({
  offsets,
  timesMs,
  recordOfEvent,
  columns,
}: PlainEvents): ArrayBuffer[] {
  const arrays = [offsets, timesMs, recordOfEvent, ...columns.map(({ hashes }) => hashes)];
  return arrays.map(({ buffer }) => buffer as ArrayBuffer);
}
