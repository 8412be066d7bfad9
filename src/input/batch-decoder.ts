import { BadRecord } from '../common/limits.js';
import { rejectionOf, type RecordBatch } from '../common/records.js';
import type { RejectedEvent } from '../common/rejected.js';
import { PackedTexts } from '../stream/counts/packed-text.js';
import { setPackedGroups, type EventBatch, type SymbolColumn } from '../stream/windows/events.js';
import type { EventSpec } from './config.js';
import { EventReader } from './events/event-reader.js';
import { Slots, type ValueReader } from './events/slots.js';
import type { SymbolReader } from './events/symbols.js';
import { MatchWatch } from './events/unmatched.js';
import { Unnester } from './events/unnest.js';
import { openFormat } from './formats/index.js';
import { JsonReader } from './formats/json/reader.js';
import { PlainLane } from './kernels/plain-lane.js';
import type { Patterns } from './patterns/patterns.js';
import type { PlainEvents } from './threads/plain-events.js';

/** A batch while it is being filled. */
export interface Draft extends EventBatch {
  packedGroups: PackedTexts | null;
  rejected: RejectedEvent[];
  /** The index of each event's record. Null if records were taken apart into several. */
  recordOfEvent: Int32Array | null;
}

function withGroups(batch: Draft): Draft {
  if (batch.packedGroups) setPackedGroups(batch, batch.packedGroups);
  return batch;
}

/** Fills in one event of a column. False if the record has no symbol. */
function readSymbol(
  reader: SymbolReader,
  records: RecordBatch,
  column: SymbolColumn,
  at: number,
): boolean {
  if (!reader.hash(column.hashes, 2 * at)) return false;
  const { nameRanges } = column;
  if (!nameRanges) return true;
  const name = reader.plainName();
  const isInRecord = name !== null && name.bytes === records.bytes;
  nameRanges[2 * at] = isInRecord ? name.start : 0;
  nameRanges[2 * at + 1] = isInRecord ? name.end : 0;
  return true;
}

/** The decoding of one batch, which may be spread over time. */
interface Job {
  isDone(): boolean;
  /** Decodes so many more records. */
  advance(count: number): void;
  finish(): EventBatch;
}

/** One reading of some records, and how far it has come. */
interface Pass {
  records: RecordBatch;
  values: ValueReader;
  batch: Draft;
  recordOfEvent: Int32Array;
  lane: PlainLane | null;
  next: number;
}

/** Turns records into events, with no limit on the time that patterns take. */
export class BatchDecoder {
  private readonly unnester: Unnester | null;
  /** Reads the elements of batches, which are JSON whatever their record was. */
  private elements: ValueReader | null = null;

  private constructor(
    private readonly spec: EventSpec,
    private readonly event: EventReader,
    private readonly values: ValueReader,
    private readonly watch: MatchWatch,
  ) {
    this.unnester = Unnester.of(values, event.slots, spec.source.unnest);
  }

  static async open(
    spec: EventSpec,
    slots = new Slots(),
    watch?: MatchWatch,
  ): Promise<BatchDecoder> {
    const event = new EventReader(spec, slots);
    // Values that nothing looks into may be in any format.
    const isRead = slots.inValue().length > 0 || spec.source.unnest !== undefined;
    const values = await openFormat(slots, isRead ? spec : { source: { format: 'text' } });
    const watching = watch?.moveTo(slots) ?? new MatchWatch(event.required());
    return new BatchDecoder(spec, event, values, watching);
  }

  /** A decoder that takes this one's place, and shares only what it has to tell. */
  reopen(patterns?: Patterns): Promise<BatchDecoder> {
    const { warnings } = this.event.slots;
    return BatchDecoder.open(this.spec, new Slots({ warnings, patterns }), this.watch);
  }

  get usesPatterns(): boolean {
    return this.event.slots.patterns.isUsed;
  }

  decode(records: RecordBatch): EventBatch | Promise<EventBatch> {
    const fetching = this.prepare(records);
    return fetching
      ? fetching.then(() => this.decodePrepared(records))
      : this.decodePrepared(records);
  }

  unmatched(): string | null {
    return this.watch.message();
  }

  takeWarnings(): string[] {
    return this.event.slots.warnings.take();
  }

  withNames(records: RecordBatch, events: PlainEvents): EventBatch {
    // Filling in a batch of our own keeps one hidden class, which the counting loops rely on.
    const batch = this.emptyBatch(this.values, records, events.recordOfEvent, 0);
    const columns = batch.columns.map((column, f) => Object.assign(column, events.columns[f]));
    const groups = events.packedGroups;
    const packedGroups = groups && new PackedTexts(groups.bytes, groups.starts);
    return withGroups(Object.assign(batch, events, { columns, packedGroups }));
  }

  prepare(records: RecordBatch): Promise<void> | null {
    return this.values.prepare?.(records) ?? null;
  }

  decodePrepared(records: RecordBatch): EventBatch {
    const job = this.begin(records);
    job.advance(Infinity);
    return job.finish();
  }

  begin(given: RecordBatch): Job {
    const { unnester } = this;
    let pass = this.passOver(given, this.values);
    return {
      isDone: () => pass.next === pass.records.length,
      advance: (count) => {
        if (this.advance(pass, count)) return;
        // Few topics have batches, so they are not looked for in advance.
        this.elements ??= new JsonReader(this.event.slots);
        pass = this.passOver(unnester!.split(given), this.elements);
        this.advance(pass, count);
      },
      finish: () => {
        const { records, batch } = pass;
        if (records !== given) batch.recordOfEvent = null;
        withGroups(batch);
        if (!records.unreadable?.length) return batch;
        this.watch.onFault(records.unreadable[0].detail);
        batch.rejected = [...batch.rejected, ...records.unreadable];
        batch.rejected.sort((a, b) => a.offset - b.offset);
        return batch;
      },
    };
  }

  private passOver(records: RecordBatch, values: ValueReader): Pass {
    const recordOfEvent = new Int32Array(records.length);
    const batch = this.emptyBatch(values, records, recordOfEvent);
    const isAllSplit = values === this.values && this.spec.source.unnest !== undefined;
    const lane = isAllSplit ? null : PlainLane.of(this.event, values);
    return { records, values, batch, recordOfEvent, lane, next: 0 };
  }

  /** Decodes so many more records. False if it meets one that has to be taken apart first. */
  private advance(pass: Pass, count: number): boolean {
    const { records, values, batch, recordOfEvent, lane } = pass;
    const unnester = values === this.values ? this.unnester : null;
    const to = Math.min(records.length, pass.next + count);
    for (let index = pass.next; index < to; index++) {
      if (lane !== null && !this.watch.isWaiting) {
        index = lane.addEvents(records, index, to, batch, recordOfEvent);
        if (index === to) break;
      }
      if (records.valueRanges[2 * index] < 0) {
        batch.tombstones++;
        continue;
      }
      if (unnester?.isBatch(records, index)) return false;
      try {
        recordOfEvent[batch.length] = index;
        this.event.load(values, records, index);
        if (this.watch.isWaiting) this.watchRecord(values, records, index);
        this.addEvent(records, index, batch);
      } catch (error) {
        if (!(error instanceof BadRecord)) throw error;
        this.watch.onFault(error.message);
        batch.rejected.push(rejectionOf(records, index, error));
      }
    }
    pass.next = to;
    return true;
  }

  private emptyBatch(
    values: ValueReader,
    records: RecordBatch,
    recordOfEvent: Int32Array,
    capacity = records.length,
  ): Draft {
    const { fields, explainers, group, rate } = this.event;
    const columns = [...fields, ...explainers].map((field): SymbolColumn => ({
      hashes: new Int32Array(2 * capacity),
      missing: null,
      // Few names are asked for, so reading a record again is cheaper than keeping each one.
      nameAt: (index) => {
        this.event.load(values, records, recordOfEvent[index]);
        return field.read() ? field.name() : '';
      },
      nameRanges: group && new Int32Array(2 * capacity),
      nameBytes: records.bytes,
    }));
    return {
      kind: 'events',
      partition: records.partition,
      length: 0,
      offsets: new Float64Array(capacity),
      timesMs: new Float64Array(capacity),
      groups: null,
      packedGroups: group && PackedTexts.empty(capacity),
      oneIn: rate && new Float64Array(capacity),
      columns,
      rejected: [],
      tombstones: 0,
      filtered: 0,
      nextOffset: records.nextOffset,
      recordOfEvent,
    };
  }

  private addEvent(records: RecordBatch, index: number, batch: Draft): void {
    const { event } = this;
    if (event.filter !== null && !event.filter.passes()) {
      batch.filtered++;
      return;
    }
    const at = batch.length;
    event.readTime(records, index, batch.timesMs, at);
    if (event.rate !== null) batch.oneIn![at] = event.readOneIn(event.rate);
    if (event.group !== null) event.readGroup(event.group, batch.packedGroups!, at);
    let lacking: number[] | null = null;
    for (let f = 0; f < event.fields.length; f++) {
      if (!readSymbol(event.fields[f], records, batch.columns[f], at)) (lacking ??= []).push(f);
    }
    if (lacking !== null && !this.keepInPart(records, index, batch, lacking)) return;
    for (let e = 0; e < event.explainers.length; e++) {
      const column = batch.columns[event.fields.length + e];
      if (readSymbol(event.explainers[e], records, column, at)) continue;
      (column.missing ??= new Uint8Array(records.length))[at] = 1;
    }
    batch.offsets[at] = records.offsets[index];
    batch.length++;
  }

  /** Reports an event that lacks fields, and says whether it still counts for another. */
  private keepInPart(
    records: RecordBatch,
    index: number,
    batch: Draft,
    lacking: number[],
  ): boolean {
    const { fields } = this.event;
    const faults = [...new Set(lacking.map((f) => fields[f].fault()))];
    const message = faults.slice(0, 3).join(' ');
    batch.rejected.push(rejectionOf(records, index, { reason: 'missing-field', message }));
    if (lacking.length === fields.length) return false;
    for (const f of lacking) {
      (batch.columns[f].missing ??= new Uint8Array(records.length))[batch.length] = 1;
    }
    return true;
  }

  private watchRecord(
    values: ValueReader,
    { bytes, valueRanges }: RecordBatch,
    index: number,
  ): void {
    const start = valueRanges[2 * index];
    const end = valueRanges[2 * index + 1];
    this.watch.onRecord(end - start, () => {
      try {
        return values.pathsIn(bytes, start, end);
      } catch (error) {
        // Listing reads parts of the record that the event does not need.
        if (error instanceof BadRecord) return [];
        throw error;
      }
    });
  }
}
