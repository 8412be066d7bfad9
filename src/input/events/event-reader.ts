import { formatDuration } from '../../common/duration.js';
import { BadRecord } from '../../common/limits.js';
import type { RecordBatch } from '../../common/records.js';
import { setting } from '../../common/setting-names.js';
import { quote } from '../../common/text.js';
import type { EventSpec } from '../config.js';
import { formatOf, INPUT_FORMATS } from '../formats/index.js';
import { explainerOf, fieldsOf, type Field } from './fields.js';
import { Filter } from './filter/filter.js';
import { HEADER_PREFIX, isInValue, KEY } from './paths.js';
import { ABSENT, SCALAR, Slot, Slots, STRUCTURE, TIME } from './slots.js';
import { PartSlot, structureHint } from './structures.js';
import { absence } from './symbols.js';
import { DAY_MS } from './time/calendar.js';
import { isUsableTime, TimeParser } from './time/parser.js';
import { loadValue, type ValueReader } from './value-reader.js';

/** The parts of an event, each made from the slots of the current record. */
export class EventReader {
  readonly fields: Field[];
  /** The selectors of `explainBy`. An event that lacks one is counted all the same. */
  readonly explainers: Field[];
  readonly filter: Filter | null;
  readonly rate: Slot | null;
  /** A time, or its parts, such as a date and a time of day. */
  readonly timeParts: Slot[];
  private readonly joinedTime = new Slot('');
  readonly timeParser: TimeParser;
  readonly maxAheadMs: number;
  /** The text that stands for no value, unless a table's reader sees to that. */
  readonly missing: Buffer | null;
  /** Whether batches note where each name is, since many are wanted. It changes only the speed. */
  keepsNames: boolean;
  private readonly envelope: { slot: Slot; header: string | null }[];

  constructor(
    readonly spec: EventSpec,
    readonly slots = new Slots(),
  ) {
    const { time = {}, filter, sampleRate, missing } = spec.source;
    const isTable = INPUT_FORMATS[formatOf(spec.source)].settings?.includes('delimiter');
    this.missing = missing === undefined || isTable ? null : Buffer.from(missing);
    this.fields = fieldsOf(spec, slots);
    this.keepsNames = this.fields.some(({ group }) => group);
    this.explainers = (spec.explainers ?? []).map((each) => explainerOf(each, spec, slots));
    this.filter = filter ? new Filter(filter, slots) : null;
    this.rate = typeof sampleRate === 'object' ? slots.at(sampleRate.field) : null;
    const slotsBefore = slots.all.length;
    this.timeParts = [time.field ?? []].flat().map((path) => slots.at(path));
    if (this.timeParts.length === 1) this.timeParts[0].isOnlyTime = slots.all.length > slotsBefore;
    this.timeParser = new TimeParser(time, slots.warnings);
    this.maxAheadMs = time.maxAhead ?? DAY_MS;
    this.envelope = slots.all
      .filter(({ path }) => !isInValue(path))
      .map((slot) => ({
        slot,
        header: slot.path === KEY ? null : slot.path.slice(HEADER_PREFIX.length),
      }));
  }

  /** The slots that the parts read, or only those that some record must fill. */
  slotsThatAre(kind: 'wanted' | 'required'): Slot[] {
    const fields = [...this.fields, ...this.explainers];
    return [
      ...fields.flatMap(({ symbol }) => symbol[kind]),
      ...fields.flatMap(({ group }) => group?.[kind] ?? []),
      ...fields.flatMap(({ weight, keys }) => [weight, keys?.source]),
      ...(this.filter?.[kind] ?? []),
      ...this.timeParts,
      this.rate,
    ].filter((slot): slot is Slot => slot instanceof Slot && !(slot instanceof PartSlot));
  }

  /** Fills the slots from a record that is no tombstone, or throws a BadRecord. */
  load(values: ValueReader, records: RecordBatch, index: number): void {
    loadValue(values, this.slots, records, index);
    this.readEnvelope(records, index);
    const { missing, slots } = this;
    if (missing !== null) {
      for (const slot of slots.all)
        if (slot.kind === SCALAR && slot.holds(missing)) slot.kind = ABSENT;
    }
    if (slots.choices.length > 0) slots.choose();
  }

  /** Fills the slots of the key and the headers. */
  private readEnvelope(records: RecordBatch, index: number): void {
    const { envelope } = this;
    const { keyRanges } = records;
    for (let i = 0; i < envelope.length; i++) {
      const { slot, header } = envelope[i];
      if (header !== null) slot.setBytes(records.headerAt(index, header));
      else if (keyRanges === null || keyRanges[2 * index] < 0) slot.kind = ABSENT;
      else slot.set(SCALAR, records.bytes, keyRanges[2 * index], keyRanges[2 * index + 1]);
    }
  }

  /** Writes the event's time to `out[at]`: a returned double would be boxed for each event. */
  readTime(records: RecordBatch, index: number, out: Float64Array, at: number): void {
    const { timeParts } = this;
    const stampMs = records.timestampsMs === null ? NaN : records.timestampsMs[index];
    if (timeParts.length === 0) {
      if (records.timestampsMs !== null && (stampMs < 0 || !isUsableTime(stampMs))) {
        const detail = `The Kafka timestamp is ${stampMs}, which is no time. Set ${setting('source.time.field')}.`;
        throw new BadRecord('bad-time', detail);
      }
      out[at] = stampMs;
      return;
    }
    const time = timeParts.length === 1 ? timeParts[0] : this.joinTime();
    if (time.kind === ABSENT) throw new BadRecord('bad-time', `The time ${absence(time)}`);
    if (time.kind === STRUCTURE) throw new BadRecord('bad-time', `The time ${structureHint(time)}`);
    if (time.kind === TIME) out[at] = time.timeMs;
    else
      out[at] = this.timeParser.parse(
        time.bytes,
        time.start,
        time.end,
        records.timestampsMs,
        index,
      );
    if (stampMs > 0 && out[at] - stampMs > this.maxAheadMs) throw this.tooFarAhead(time, stampMs);
  }

  /** The parts with spaces between them, or else the first that is missing. */
  private joinTime(): Slot {
    const { scratch } = this.slots;
    const from = scratch.length;
    for (const part of this.timeParts) {
      if (part.kind === ABSENT) return part;
      scratch.copy(part.bytes, part.start, part.end);
      scratch.byte(0x20);
    }
    this.joinedTime.set(SCALAR, scratch.bytes, from, scratch.length - 1);
    return this.joinedTime;
  }

  private tooFarAhead(time: Slot, stampMs: number): BadRecord {
    const text = time.kind === TIME ? new Date(time.timeMs).toISOString() : time.text();
    return new BadRecord(
      'bad-time',
      `${quote(text)} is over ${formatDuration(this.maxAheadMs)} after the Kafka timestamp, ` +
        `${new Date(stampMs).toISOString()}. If such times are right, raise ${setting('source.time.maxAhead')}.`,
    );
  }
}
