import type { PlainEvents } from './plain-events.js';
import type { EventSpec } from '../config.js';
import type { SharedRecords } from './shared-records.js';

/** A batch for a worker. */
export interface DecodeJob {
  /** The worker keeps a decoder for each of the last few ids. */
  decoderId: number;
  spec: EventSpec;
  /** Only the sender sees how many names are wanted. */
  keepsNames: boolean;
  records: SharedRecords;
}

/** A worker answers its jobs in order. It may leave one batch, or all from now on, to the sender. */
export type DecodeReply = PlainEvents | 'not this batch' | 'not this source';

/** What a worker says first, once it has loaded its code. */
export const READY = 'ready';
