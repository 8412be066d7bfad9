// A batch of records in memory that two threads share, which spares its message two copies.
import { copyBytes } from '../../common/byte-writer.js';
import type { RecordBatch } from '../../common/records.js';

/** Offsets, timestamps, and the ranges of values and of keys each take this much for a record. */
const COLUMN_BYTES = 8;
const COLUMNS = 4;

export interface SharedRecords extends Pick<
  RecordBatch,
  'partition' | 'length' | 'nextOffset' | 'unreadable'
> {
  /** The columns, and then the bytes. */
  memory: SharedArrayBuffer;
  byteLength: number;
  hasKeys: boolean;
  hasTimestamps: boolean;
}

export function sharedSizeOf({ length, bytes }: RecordBatch): number {
  return COLUMNS * COLUMN_BYTES * length + bytes.length;
}

export function share(records: RecordBatch, memory: SharedArrayBuffer): SharedRecords {
  const { partition, length, nextOffset, unreadable, bytes, timestampsMs, keyRanges } = records;
  const size = COLUMN_BYTES * length;
  [records.offsets, timestampsMs, records.valueRanges, keyRanges].forEach((column, at) => {
    if (column === null) return;
    copyBytes(
      new Uint8Array(column.buffer, column.byteOffset, size),
      Buffer.from(memory, at * size),
    );
  });
  copyBytes(bytes, Buffer.from(memory, COLUMNS * size));
  const held = { hasKeys: keyRanges !== null, hasTimestamps: timestampsMs !== null };
  return { partition, length, nextOffset, unreadable, memory, byteLength: bytes.length, ...held };
}

export function recordsOf(shared: SharedRecords, headerAt: RecordBatch['headerAt']): RecordBatch {
  const { partition, length, nextOffset, unreadable, memory } = shared;
  const size = COLUMN_BYTES * length;
  return {
    kind: 'records',
    partition,
    length,
    nextOffset,
    unreadable,
    offsets: new Float64Array(memory, 0, length),
    timestampsMs: shared.hasTimestamps ? new Float64Array(memory, size, length) : null,
    valueRanges: new Int32Array(memory, 2 * size, 2 * length),
    keyRanges: shared.hasKeys ? new Int32Array(memory, 3 * size, 2 * length) : null,
    bytes: Buffer.from(memory, COLUMNS * size, shared.byteLength),
    headerAt,
  };
}
