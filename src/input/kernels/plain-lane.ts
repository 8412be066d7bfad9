import type { RecordBatch } from '../../common/records.js';
import type { EventBatch } from '../../stream/windows/events.js';
import type { EventReader } from '../events/event-reader.js';
import type { ValueReader } from '../events/slots.js';
import { isUsableTime } from '../events/time/parser.js';
import type { Locator } from './locator.js';

/**
 * Makes the events of one batch by kernels alone, where each symbol is a value as it stands. It
 * gives what `EventReader` would, and stops at any record that needs more than that.
 */
export class PlainLane {
  /** The records whose times and hashes are at hand. */
  private from = 0;
  private to = 0;
  private timesMs = new Float64Array(0);
  private hashes: Int32Array[] = [];

  private constructor(
    private readonly event: EventReader,
    private readonly locator: Locator,
    private readonly symbols: readonly { cell: number; seed: number }[],
    /** 0 if the time is the Kafka timestamp. */
    private readonly timeCell: number,
  ) {}

  /** Null if no record could take it. */
  static of(event: EventReader, { quick }: ValueReader): PlainLane | null {
    const { fields, explainers, timeParts } = event;
    if (!quick || event.filter || event.group || event.rate || timeParts.length > 1) return null;
    const symbols = [...fields, ...explainers].map(({ onlySlot, seed }) => ({
      cell: onlySlot ? quick.cellOf(onlySlot) : -1,
      seed,
    }));
    const timeCell = timeParts.length === 1 ? quick.cellOf(timeParts[0]) : 0;
    if (timeCell < 0 || symbols.some(({ cell }) => cell < 0)) return null;
    return new PlainLane(event, quick.locator, symbols, timeCell);
  }

  /** Adds events from record `index` on, and returns the first record that it did not take. */
  addEvents(
    records: RecordBatch,
    index: number,
    to: number,
    batch: EventBatch,
    recordOfEvent: Int32Array,
  ): number {
    while (index < to) {
      if (index >= this.to) this.readPiece(records, index, to);
      const first = index;
      const at = batch.length;
      index = this.addTimes(records, index, batch, recordOfEvent);
      if (index > first) {
        batch.offsets.set(records.offsets.subarray(first, index), at);
        for (let column = 0; column < this.hashes.length; column++) {
          const run = this.hashes[column].subarray(
            2 * (first - this.from),
            2 * (index - this.from),
          );
          batch.columns[column].hashes.set(run, 2 * at);
        }
      }
      if (index < this.to) break;
    }
    return index;
  }

  private readPiece(records: RecordBatch, from: number, to: number): void {
    const { locator, timeCell } = this;
    const { kernels, rowWords } = locator;
    const { numberRule, zoneMs } = this.event.timeParser;
    this.from = from;
    this.to = locator.locate(records, from, to);
    const count = this.to - from;
    kernels.run.readTimes(count, rowWords, timeCell, numberRule, zoneMs);
    this.hashes = this.symbols.map(({ cell, seed }) => {
      kernels.run.hashCells(count, rowWords, cell, seed);
      return kernels.hashes.slice(0, 2 * count);
    });
    this.timesMs = kernels.times.slice(0, count);
  }

  private addTimes(
    { timestampsMs }: RecordBatch,
    index: number,
    batch: EventBatch,
    recordOfEvent: Int32Array,
  ): number {
    const { timesMs, from, to, timeCell } = this;
    const { maxAheadMs } = this.event;
    const out = batch.timesMs;
    let at = batch.length;
    for (; index < to; index++) {
      let timeMs = timesMs[index - from];
      if (Number.isNaN(timeMs)) break;
      const stampMs = timestampsMs === null ? NaN : timestampsMs[index];
      if (timeCell !== 0) {
        if (stampMs > 0 && timeMs - stampMs > maxAheadMs) break;
      } else {
        if (timestampsMs !== null && (stampMs < 0 || !isUsableTime(stampMs))) break;
        timeMs = stampMs;
      }
      out[at] = timeMs;
      recordOfEvent[at++] = index;
    }
    batch.length = at;
    return index;
  }
}
