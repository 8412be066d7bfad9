import { setImmediate } from 'node:timers/promises';
import type { RecordBatch } from '../common/records.js';
import type { EventBatch } from '../stream/windows/events.js';
import { BatchDecoder } from './batch-decoder.js';
import type { EventSpec } from './config.js';
import { BoundedPatterns } from './patterns/patterns.js';
import { TIMED_OUT, withinMs } from './patterns/time-limit.js';

export { formatOf } from './formats/index.js';

/** A batch may take this long, and a millisecond for each 10 kB: ten times what patterns need. */
const BATCH_LIMIT_MS = 100;
const BYTES_PER_MS = 10_000;
/** How long patterns stay with the slower engine, after which lines may be harmless again. */
const BOUNDED_FOR_MS = 10_000;
/** How long that engine works before signals and timers get a turn. */
const TURN_MS = 20;

export async function createDecoder(spec: EventSpec): Promise<Decoder> {
  return new Decoder(await BatchDecoder.open(spec));
}

/**
 * Turns records into events, and keeps a user's pattern from freezing the process. A batch that
 * takes too long is abandoned, and read again with an engine that matches in bounded time.
 */
export class Decoder {
  private boundedUntilMs: number | null = null;

  constructor(protected decoder: BatchDecoder) {}

  /**
   * Gives a promise only when a pattern is slow or a schema must be fetched. It rejects with a
   * PmlError if the registry cannot be asked. A bad record is listed in `rejected`, and never throws.
   *
   * Names are read from `records` on demand, so it must not change while the result is in use.
   */
  decode(records: RecordBatch): EventBatch | Promise<EventBatch> {
    if (this.boundedUntilMs !== null) return this.decodeBounded(records);
    const fetching = this.decoder.prepare(records);
    return fetching ? fetching.then(() => this.decodeInTime(records)) : this.decodeInTime(records);
  }

  /** See `EventReader.keepsNames`. */
  keepNames(): void {
    this.decoder.event.keepsNames = true;
  }

  /** A message that lists the fields seen, while records were read and some path matched none. */
  unmatched(): string | null {
    return this.decoder.watch.message();
  }

  /** New doubts about events that were counted, such as an `ip` that is no address. */
  takeWarnings(isAtEnd = false): string[] {
    if (isAtEnd) this.decoder.watch.doubtOptional();
    return this.decoder.event.slots.warnings.take();
  }

  private decodeInTime(records: RecordBatch): EventBatch | Promise<EventBatch> {
    const decode = (): EventBatch => this.decoder.decode(records, Infinity).next().value!;
    if (!this.decoder.event.slots.patterns.isUsed) return decode();
    const batch = withinMs(BATCH_LIMIT_MS + records.bytes.length / BYTES_PER_MS, decode);
    return batch === TIMED_OUT ? this.decodeBounded(records) : batch;
  }

  private async decodeBounded(records: RecordBatch): Promise<EventBatch> {
    if (this.boundedUntilMs === null) {
      this.decoder = await this.decoder.reopen(await BoundedPatterns.load());
      this.boundedUntilMs = performance.now() + BOUNDED_FOR_MS;
    }
    await this.decoder.prepare(records);
    const steps = this.decoder.decode(records, 1);
    let step;
    do {
      const untilMs = performance.now() + TURN_MS;
      do step = steps.next();
      while (!step.done && performance.now() < untilMs);
      await setImmediate();
    } while (!step.done);
    if (performance.now() > this.boundedUntilMs) {
      this.decoder = await this.decoder.reopen();
      this.boundedUntilMs = null;
    }
    return step.value;
  }
}
