import type { SymbolColumn } from '../windows/events.js';
import type { GroupCounts } from './field-counts.js';
import { PackedMap } from './packed-map.js';
import { packText, unpackText } from './packed-text.js';

// A small group is a run of records, one for each symbol. A record holds the events themselves, so
// all that a large group keeps for a symbol can be worked out from it. Shards are sent these bytes.
//
//   lane (1)  hash, high then low (8)  events (1)  name's bytes (1)  name  each event's slice (1)
//
// A weighted field has a record for each weight of a symbol. Its name's bytes then begin with
// WEIGHTED, which no text has, and the weight as a little-endian double.
const [LANE, HIGH, LOW, EVENTS, NAME_BYTES, NAME] = [0, 1, 5, 9, 10, 11];
const [WEIGHTED, WEIGHT_BYTES] = [0xfe, 9];
const MAX_BYTE = 255;
/** Up to this, a loop beats the call into native code. */
const SHORT_MOVE_BYTES = 48;
/** A group is searched from its start for each event, so a longer one gets tables of its own. */
const MAX_GROUP_BYTES = 4096;
export const MAX_GROUP_RECORDS = mostRecordsIn(MAX_GROUP_BYTES);

export function mostRecordsIn(bytes: number): number {
  return Math.floor(bytes / (NAME + 1));
}

/** The field and the sampling rate of a record's events. */
export interface Lane {
  field: number;
  oneIn: number;
}

/** The record of the event that is being counted. A name has at most 256 characters. */
const newRecord = new Uint8Array(NAME + 4 * MAX_BYTE);
const weightView = new DataView(new ArrayBuffer(8));

function wordAt(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

function setWord(bytes: Uint8Array, at: number, word: number): void {
  for (let byte = 0; byte < 4; byte++) bytes[at + byte] = word >> (8 * byte);
}

/** Writes an event's name into `newRecord` at `to`, and returns where it ends. */
function packName(column: SymbolColumn, index: number, to: number): number {
  const { nameRanges, nameBytes } = column;
  const end = nameRanges ? nameRanges[2 * index + 1] : 0;
  if (end === 0) return packText(column.nameAt(index), newRecord, to);
  for (let at = nameRanges![2 * index]; at < end; at++) newRecord[to++] = nameBytes![at];
  return to;
}

function slicesAt(bytes: Uint8Array, record: number): number {
  return record + NAME + bytes[record + NAME_BYTES];
}

export function isWeighted(bytes: Uint8Array, record: number): boolean {
  return bytes[record + NAME_BYTES] > 0 && bytes[record + NAME] === WEIGHTED;
}

function weightAt(bytes: Uint8Array, record: number): number | null {
  if (!isWeighted(bytes, record)) return null;
  for (let at = 0; at < 8; at++) weightView.setUint8(at, bytes[record + NAME + 1 + at]);
  return weightView.getFloat64(0, true);
}

export function laneAt(bytes: Uint8Array, record: number): number {
  return bytes[record + LANE];
}

export function highAt(bytes: Uint8Array, record: number): number {
  return wordAt(bytes, record + HIGH);
}

export function lowAt(bytes: Uint8Array, record: number): number {
  return wordAt(bytes, record + LOW);
}

export function eventsAt(bytes: Uint8Array, record: number): number {
  return bytes[record + EVENTS];
}

export function nameAt(bytes: Uint8Array, record: number): string {
  const start = record + NAME + (isWeighted(bytes, record) ? WEIGHT_BYTES : 0);
  return unpackText(bytes, start, slicesAt(bytes, record))!;
}

export function nextRecord(bytes: Uint8Array, record: number): number {
  return record + NAME + bytes[record + NAME_BYTES] + bytes[record + EVENTS];
}

/** Adds a record to a large group's counts. Sign -1 takes it out, and 0 only marks its slices. */
export function applyRecord(
  counts: GroupCounts,
  { field, oneIn }: Lane,
  bytes: Uint8Array,
  record: number,
  sign: number,
  nameSymbols: boolean,
): void {
  const own = counts[field];
  let mask = 0;
  for (let at = slicesAt(bytes, record), end = nextRecord(bytes, record); at < end; at++) {
    mask |= 1 << bytes[at];
    own.sliceEvents[bytes[at]] += sign;
  }
  const high = highAt(bytes, record);
  const low = lowAt(bytes, record);
  const rate = own.at(oneIn);
  const hadEveryName = own.hasEveryName;
  const events = eventsAt(bytes, record);
  const count = rate.add(high, low, sign * events, mask);
  const weight = weightAt(bytes, record);
  if (weight !== null && sign !== 0) {
    for (let left = events; left > 0; left--) rate.weighing().addEvent(high, low, weight, sign);
  }
  if (sign <= 0 || !nameSymbols) return;
  const isFirst = hadEveryName && count === events;
  if (isFirst || !own.names.has(high, low)) own.names.addNew(high, low, nameAt(bytes, record));
}

/** The events of many small groups in one flat table. A method gives false if a group is full. */
export class SmallGroups extends PackedMap {
  readonly lanes: Lane[] = [];
  /** How many records there are. */
  symbols = 0;

  laneOf(field: number, oneIn: number): number {
    const { lanes } = this;
    for (let lane = 0; lane < lanes.length; lane++) {
      if (lanes[lane].field === field && lanes[lane].oneIn === oneIn) return lane;
    }
    return lanes.length > MAX_BYTE ? -1 : lanes.push({ field, oneIn }) - 1;
  }

  addEvent(
    id: number,
    lane: number,
    column: SymbolColumn,
    index: number,
    slice: number,
    nameSymbols: boolean,
  ): boolean {
    const high = column.hashes[2 * index];
    const low = column.hashes[2 * index + 1];
    const weight = column.weights ? column.weights[index] : null;
    const own = this.#find(id, lane, high, low, weight);
    let end = NAME;
    if (own < 0) {
      setWord(newRecord, HIGH, high);
      setWord(newRecord, LOW, low);
      if (weight !== null) {
        weightView.setFloat64(0, weight, true);
        newRecord[end++] = WEIGHTED;
        for (let at = 0; at < 8; at++) newRecord[end++] = weightView.getUint8(at);
      }
      if (nameSymbols) end = packName(column, index, end);
      if (end - NAME > MAX_BYTE) return false;
    }
    newRecord[EVENTS] = 1;
    newRecord[NAME_BYTES] = end - NAME;
    newRecord[end] = slice;
    return this.#add(id, own, lane, newRecord, 0);
  }

  /** Adds a record of another table. */
  addRecord(id: number, lane: number, bytes: Uint8Array, record: number): boolean {
    return this.#add(id, this.#findLike(id, lane, bytes, record), lane, bytes, record);
  }

  /** Undoes `addRecord`. */
  subtractRecord(id: number, lane: number, bytes: Uint8Array, record: number): void {
    const own = this.#findLike(id, lane, bytes, record);
    const { data } = this;
    const [first, end] = [slicesAt(data, own), nextRecord(data, own)];
    let last = end;
    for (let at = slicesAt(bytes, record); at < nextRecord(bytes, record); at++) {
      data[data.indexOf(bytes[at], first)] = data[--last];
    }
    data[own + EVENTS] = last - first;
    if (last === first) this.symbols -= 1;
    this.#cut(id, last === first ? own : last, end);
  }

  /** Drops the records that `isWanted` refuses, by their hash's high half. */
  keepOnly(id: number, isWanted: (high: number) => boolean): void {
    const { data } = this;
    for (let record = this.start(id); record < this.end(id);) {
      const next = nextRecord(data, record);
      if (isWanted(highAt(data, record))) {
        record = next;
      } else {
        this.#cut(id, record, next);
        this.symbols -= 1;
      }
    }
  }

  /** Drops a group's records, and keeps its id. */
  clear(id: number): void {
    const [start, end] = [this.start(id), this.end(id)];
    for (let record = start; record < end; record = nextRecord(this.data, record)) this.symbols--;
    this.resize(id, start - end);
  }

  moveSlices(moves: Uint8Array): void {
    const { data } = this;
    this.forEach((id) => {
      for (let record = this.start(id), end = this.end(id); record < end;) {
        let at = slicesAt(data, record);
        for (record = nextRecord(data, record); at < record; at++) data[at] = moves[data[at]];
      }
    });
  }

  #findLike(id: number, lane: number, bytes: Uint8Array, record: number): number {
    return this.#find(
      id,
      lane,
      highAt(bytes, record),
      lowAt(bytes, record),
      weightAt(bytes, record),
    );
  }

  #find(id: number, lane: number, high: number, low: number, weight: number | null): number {
    const { data } = this;
    const firstByte = high & 0xff;
    for (let at = this.start(id), end = this.end(id); at < end; at = nextRecord(data, at)) {
      if (data[at + HIGH] !== firstByte || data[at + LANE] !== lane) continue;
      if (highAt(data, at) !== high || lowAt(data, at) !== low) continue;
      if (weight === null || weightAt(data, at) === weight) return at;
    }
    return -1;
  }

  /** `own` is the group's record for the same symbol, or -1. */
  #add(id: number, own: number, lane: number, bytes: Uint8Array, record: number): boolean {
    const from = own < 0 ? record : slicesAt(bytes, record);
    const added = nextRecord(bytes, record) - from;
    const before = this.start(id);
    const length = this.end(id) - before;
    if (lane < 0 || length + added > MAX_GROUP_BYTES) return false;
    if (own >= 0 && this.data[own + EVENTS] + added > MAX_BYTE) return false;
    this.resize(id, added);
    const { data } = this;
    const start = this.start(id);
    let to = start + length;
    if (own >= 0) {
      const moved = own - before + start;
      const end = to;
      to = nextRecord(data, moved);
      if (end - to > SHORT_MOVE_BYTES) data.copyWithin(to + added, to, end);
      else for (let at = end - 1; at >= to; at--) data[at + added] = data[at];
      data[moved + EVENTS] += added;
    }
    for (let at = 0; at < added; at++) data[to + at] = bytes[from + at];
    if (own < 0) {
      data[to + LANE] = lane;
      this.symbols += 1;
    }
    return true;
  }

  #cut(id: number, from: number, to: number): void {
    this.data.copyWithin(from, to, this.end(id));
    this.resize(id, from - to);
  }
}
