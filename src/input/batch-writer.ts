import type { BadRecord } from '../common/limits.js';
import { rejectionOf, type RecordBatch } from '../common/records.js';
import type { RejectedEvent } from '../common/rejected.js';
import { setting } from '../common/setting-names.js';
import { quote } from '../common/text.js';
import { PackedTexts } from '../stream/counts/packed-text.js';
import { MAX_WEIGHT, type EventBatch, type SymbolColumn } from '../stream/windows/events.js';
import type { EventReader } from './events/event-reader.js';
import type { Field } from './events/fields.js';
import { ABSENT, STRUCTURE, type Slot } from './events/slots.js';
import { structureHint } from './events/structures.js';
import { absence, type SymbolReader } from './events/symbols.js';
import type { ValueReader } from './events/value-reader.js';

/** Of one event, for a path such as `labels.*`. Each takes a column. */
const MAX_KEYS = 128;
const MAX_FAULTS_TOLD = 3;
/** As a share of a batch's records. */
const MOST_NAMES_READ_AGAIN = 0.01;

type Fault = Pick<BadRecord, 'reason' | 'message'>;

/** A batch as a decoder fills it. */
export interface Draft extends EventBatch {
  rejected: RejectedEvent[];
  /** The index of each event's record. */
  recordOfEvent: Int32Array;
  /** Whether its names could not be read again from the records that were given. */
  isSplit: boolean;
}

/** Fills the columns of one batch from the slots, an event at a time. */
export class BatchWriter {
  readonly batch: Draft;
  /** The fields, and then the explainers. */
  readonly fields: Field[];
  readonly groupings: { group: SymbolReader; names: PackedTexts }[];

  constructor(
    readonly event: EventReader,
    private readonly values: ValueReader,
    readonly records: RecordBatch,
    private readonly capacity = records.length,
  ) {
    this.fields = [...event.fields, ...event.explainers];
    const groups = new Set(event.fields.flatMap(({ group, keys }) => (!keys && group) || []));
    this.groupings = [...groups].map((group) => ({ group, names: PackedTexts.empty(capacity) }));
    this.batch = {
      kind: 'events',
      partition: records.partition,
      length: 0,
      offsets: new Float64Array(capacity),
      timesMs: new Float64Array(capacity),
      groups: null,
      packedGroups: this.namesOf(event.fields.find(({ hasCommonGroup }) => hasCommonGroup)),
      oneIn: event.rate && new Float64Array(capacity),
      columns: this.fields.map((field) => this.columnOf(field, 0)),
      rejected: [],
      tombstones: 0,
      filtered: 0,
      nextOffset: records.nextOffset,
      recordOfEvent: new Int32Array(capacity),
      isSplit: false,
    };
  }

  /** Adds the event whose time has been written, or reports why not. */
  add(index: number): void {
    const { batch, event, fields, groupings } = this;
    const at = batch.length;
    const { range } = event.spec;
    if (range && (batch.timesMs[at] < range.fromMs || batch.timesMs[at] >= range.untilMs)) {
      return void batch.filtered++;
    }
    if (event.rate !== null && !this.addRate(event.rate, index)) return;
    for (let g = 0; g < groupings.length; g++) groupings[g].group.readGroup(groupings[g].names, at);
    let faults: Map<number, Fault> | null = null;
    for (let f = 0; f < fields.length; f++) {
      const field = fields[f];
      const column = batch.columns[f];
      const fault = field.keys ? this.addKeys(field, column) : this.addSymbol(field, column);
      if (fault !== null) (faults ??= new Map()).set(f, fault);
    }
    if (faults !== null && !this.keepInPart(index, faults)) return;
    batch.recordOfEvent[at] = index;
    batch.offsets[at] = this.records.offsets[index];
    batch.length++;
  }

  private namesOf(field?: Field): PackedTexts | null {
    if (field?.keys) return PackedTexts.empty(this.capacity);
    return this.groupings.find(({ group }) => group === field?.group)?.names ?? null;
  }

  /** `key` is the place among an event's keys, for a field that has those. */
  private columnOf(field: Field, key: number): SymbolColumn {
    const { event, values, records, capacity } = this;
    const { symbol, keys } = field;
    let namesRead = 0;
    const column: SymbolColumn = {
      hashes: new Int32Array(2 * capacity),
      missing: keys && new Uint8Array(capacity).fill(1),
      // In a large window few names are asked for, so reading a record again is cheaper than keeping each.
      nameAt: (index) => {
        const end = column.nameRanges?.[2 * index + 1];
        if (end) return records.bytes.toString('latin1', column.nameRanges![2 * index], end);
        if (++namesRead > MOST_NAMES_READ_AGAIN * records.length + 100) event.keepsNames = true;
        event.load(values, records, this.batch.recordOfEvent[index]);
        if (keys && keys.list() <= key) return '';
        keys?.seek(key);
        return symbol.read() ? symbol.name() : '';
      },
      nameRanges: event.keepsNames ? new Int32Array(2 * capacity) : null,
      nameBytes: records.bytes,
      weights: field.weight && new Float64Array(capacity),
      groups: field.hasCommonGroup ? undefined : this.namesOf(field),
      more: keys && key === 0 ? [] : undefined,
    };
    return column;
  }

  /** N, where the event stands for one in N. NaN if it is not allowed. */
  readonly oneInOf = (written: number): number => {
    const { sampleRate } = this.event.spec.source;
    const oneIn =
      written === 0 && typeof sampleRate === 'object' ? (sampleRate.zero ?? 0) : written;
    return oneIn >= 1 && oneIn <= Number.MAX_SAFE_INTEGER ? oneIn : NaN;
  };

  private addRate(rate: Slot, index: number): boolean {
    const { batch } = this;
    if (!Number.isNaN((batch.oneIn![batch.length] = this.oneInOf(rate.number())))) return true;
    const ofZero =
      rate.number() === 0
        ? ` If 0 means unsampled, set ${setting('source.sampleRate.zero')} to 1.`
        : '';
    const message = `The sampling rate ${misfit(rate, `N, at least 1, for 1 in N`)}${ofZero}`;
    batch.rejected.push(rejectionOf(this.records, index, { reason: 'bad-rate', message }));
    return false;
  }

  private addSymbol(field: Field, column: SymbolColumn): Fault | null {
    const { symbol, group, weight } = field;
    const at = this.batch.length;
    if (group !== null && !group.isRead) return lack(`No group: ${group.fault()}`);
    if (!symbol.read()) return lack(symbol.fault());
    symbol.hash(column.hashes, 2 * at);
    if (column.nameRanges) {
      const name = symbol.plainName();
      const isInRecord = name !== null && name.bytes === column.nameBytes;
      column.nameRanges[2 * at] = isInRecord ? name.start : 0;
      column.nameRanges[2 * at + 1] = isInRecord ? name.end : 0;
    }
    if (weight === null || !Number.isNaN((column.weights![at] = allowedWeight(weight.number()))))
      return null;
    return {
      reason: 'bad-weight',
      message: `The weight ${misfit(weight, 'a number from 0 to 1e15')}`,
    };
  }

  /** The event's first key goes in the field's column, and each other in one of its `more`. */
  private addKeys(field: Field, first: SymbolColumn): Fault | null {
    const keys = field.keys!;
    const { source } = keys;
    const at = this.batch.length;
    const count = keys.list();
    let fault: Fault | null = null;
    if (count > MAX_KEYS) {
      const message = `${quote(source.path)} has ${count} keys, and the limit is ${MAX_KEYS}.`;
      fault = { reason: 'limit', message };
    } else if (count < 0) {
      fault = lack(source.kind === ABSENT ? absence(source) : `${quote(source.path)} has no keys.`);
    }
    const more = first.more!;
    while (!fault && more.length + 1 < count) more.push(this.columnOf(field, more.length + 1));
    const columns = [first, ...more];
    for (const [key, column] of columns.entries()) {
      if (fault || key >= count) {
        column.groups!.set(at, '');
      } else {
        keys.seek(key);
        field.group!.readGroup(column.groups!, at);
        fault = this.addSymbol(field, column);
      }
    }
    for (const [key, { missing }] of columns.entries())
      missing![at] = fault || key >= count ? 1 : 0;
    return fault;
  }

  /** Reports an event that cannot count for some fields, and says whether it does for another. */
  private keepInPart(index: number, faults: Map<number, Fault>): boolean {
    const { batch, records } = this;
    const { length } = this.event.fields;
    const told = [...faults].flatMap(([f, fault]) => (f < length ? fault : []));
    if (told.length > 0) {
      const message = [...new Set(told.map((fault) => fault.message))]
        .slice(0, MAX_FAULTS_TOLD)
        .join(' ');
      batch.rejected.push(rejectionOf(records, index, { reason: told[0].reason, message }));
      if (told.length === length) return false;
    }
    for (const f of faults.keys()) {
      (batch.columns[f].missing ??= new Uint8Array(records.length))[batch.length] = 1;
    }
    return true;
  }
}

/** NaN for any other. */
export function allowedWeight(weight: number): number {
  // Adding 0 turns -0 into 0.
  return weight >= 0 && weight <= MAX_WEIGHT ? weight + 0 : NaN;
}

function lack(message: string): Fault {
  return { reason: 'missing-field', message };
}

/** Why a slot does not hold the number that it must. */
function misfit(slot: Slot, wanted: string): string {
  if (slot.kind === ABSENT) return absence(slot);
  if (slot.kind === STRUCTURE) return structureHint(slot);
  return `is ${quote(slot.text())}. It must be ${wanted}.`;
}
