import type { RejectedEvent } from '../../common/rejected.js';
import { isKept } from '../../estimation/profile/symbol-counts.js';
import type { SymbolColumn } from '../windows/events.js';
import type { CountingPlan } from '../windows/options.js';
import { orderByGroup } from './by-group.js';
import { countField } from './count-field.js';
import type { CountableBatch } from './countable.js';
import { ExampleTable } from './example-table.js';
import {
  bytesOfGroup,
  newGroupCounts,
  NO_RATE,
  refusalOfRate,
  type GroupCounts,
} from './field-counts.js';
import { applyRecord, highAt, laneAt, nextRecord, SmallGroups, type Lane } from './small-groups.js';

/** Sizing walks the large groups, so each call pays for only this many of them. */
const GROUPS_SIZED_PER_CALL = 64;

/** A small group as another table or a counter packed it: its name, and then its records. */
export interface PackedGroup {
  bytes: Uint8Array;
  lanes: readonly Lane[];
  keyStart: number;
  start: number;
  end: number;
}

/**
 * The counts of all groups of a pane or a window. A group starts as a few bytes of one flat table,
 * and gets tables of its own if it outgrows that. No result shows which it had.
 *
 * Past `capacity` groups, it keeps a half, then a quarter and so on of the symbols, chosen by hash,
 * and the groups that have one of those. So a wide group survives, whenever its events come.
 * Fields without groups keep all their symbols.
 */
export class GroupTable {
  /** Absent unless a rule cites events. `merge` and `subtract` leave it alone. */
  examples?: ExampleTable;
  /** Not made for input without groups, whose windows may be many and tiny. */
  #small: SmallGroups | null = null;
  readonly #large = new Map<string | null, GroupCounts>();
  #largeById: Map<number, GroupCounts> | null = null;
  #expectedSymbols: readonly number[] = [];
  #level = 0;
  #largeBytes = 0;
  #sizingsLeft = 0;

  constructor(
    private readonly plan: CountingPlan,
    private readonly capacity = plan.limits.heldGroups,
  ) {}

  /** Has an id for every group. That of a large one has no records. */
  get small(): SmallGroups {
    if (this.#small !== null) return this.#small;
    const small = (this.#small = new SmallGroups());
    this.#largeById = new Map([...this.#large].map(([name, own]) => [small.idOf(name, true), own]));
    return small;
  }

  get hasGroups(): boolean {
    return this.#small !== null;
  }

  get large(): ReadonlyMap<string | null, GroupCounts> {
    return this.#large;
  }

  /** Above 0 once there were too many groups. One symbol in 2^level is then kept. */
  get level(): number {
    return this.#level;
  }

  /** The memory that it holds, as of a recent call if there are many large groups. */
  get bytes(): number {
    if (this.#sizingsLeft-- <= 0) {
      this.#largeBytes = 0;
      for (const counts of this.#large.values()) this.#largeBytes += bytesOfGroup(counts);
      this.#sizingsLeft = Math.floor(this.#large.size / GROUPS_SIZED_PER_CALL);
    }
    return (this.#small?.bytes ?? 0) + this.#largeBytes;
  }

  /** Without groups, a window is likely to have as many symbols as the one before. */
  expectLike(earlier: GroupTable): void {
    this.#expectedSymbols = earlier.#large.get(null)?.map(({ kept }) => kept) ?? [];
  }

  /** False for pairs that were sent to a shard before their `explainBy` was removed. */
  counts(field: number): boolean {
    return field < this.plan.fields.length + this.plan.pairs.length;
  }

  /** A group's counts. Those of a small group are a copy. */
  get(group: string | null): GroupCounts | undefined {
    const large = this.#large.get(group);
    if (large !== undefined) return large;
    const id = this.small.idOf(group, false);
    return id < 0 ? undefined : this.#unpack(id);
  }

  remove(group: string | null): void {
    this.clear(group);
    this.small.remove(this.small.idOf(group, false));
  }

  /** Empties a group, which keeps its id. */
  clear(group: string | null): void {
    const id = this.small.idOf(group, true);
    this.#large.delete(group);
    this.#largeById!.delete(id);
    this.small.clear(id);
  }

  /** Counts the events from `from` up to `to`, and adds to `refused` those that it cannot take. */
  count(events: CountableBatch, from: number, to: number, refused: RejectedEvent[]): void {
    // By place in the batch, as an event may be refused under several groupings.
    const refusals = events.batch.oneIn && new Map<number, RejectedEvent>();
    this.#count(events, from, to, refusals);
    for (const level of events.levels) this.#count(level, from, to, refusals);
    for (const refusal of refusals?.values() ?? []) refused.push(refusal);
  }

  #count(
    events: CountableBatch,
    from: number,
    to: number,
    refusals: Map<number, RejectedEvent> | null,
  ): void {
    const { batch, groups } = events;
    const { oneIn } = batch;
    this.#keepExamples(events, from, to);
    const order = groups && !oneIn ? orderByGroup(this.small, groups, from, to) : null;
    let prefetchedTo = order || to - from === 1 ? to : from;
    for (let at = from, start: number, end: number; at < to; at += end - start) {
      start = order ? order[at - from] : at;
      end = start + 1;
      let counts: GroupCounts | undefined;
      if (groups === null) {
        counts = this.#enlarge(null);
      } else {
        const { small } = this;
        if (start >= prefetchedTo) prefetchedTo = small.prefetch(groups, start, to);
        if (!this.#keepsAny(events, start)) continue;
        const id = small.idOfKey(groups.bytes, groups.starts[start], groups.starts[end], true);
        counts = this.#largeAt(id);
        if (counts === undefined) {
          this.#countInSmall(id, events, start);
          continue;
        }
      }
      const refusal = oneIn && refusalOfRate(counts, batch, start);
      if (refusal) {
        refusals!.set(start, refusal);
        continue;
      }
      if (groups === null && oneIn === null) end = to;
      while (
        !order &&
        end < to &&
        oneIn?.[end] === oneIn?.[start] &&
        (groups?.repeats(end) ?? true)
      )
        end++;
      for (let field = 0; field < counts.length; field++) {
        countField(counts[field], events, field, start, end, this.plan.nameSymbols);
      }
    }
  }

  /** `count` for one event, whose group's id is known. */
  countOne(id: number, events: CountableBatch, index: number, refused: RejectedEvent[]): void {
    const counts = this.#largeAt(id);
    if (counts === undefined || events.batch.oneIn !== null) {
      return this.count(events, index, index + 1, refused);
    }
    this.#keepExamples(events, index, index + 1);
    for (let field = 0; field < counts.length; field++) {
      countField(counts[field], events, field, index, index + 1, this.plan.nameSymbols);
    }
  }

  /** Lets `change` add to a group's own tables. */
  addToLarge(group: string | null, change: (counts: GroupCounts) => void): void {
    const counts = this.#enlarge(group);
    change(counts);
    if (this.#level > 0) this.#sample(group, counts);
    this.#fit();
  }

  addSmall({ bytes, lanes, keyStart, start, end }: PackedGroup): void {
    const { small } = this;
    let id = -1;
    let counts: GroupCounts | undefined;
    for (let record = start; record < end; record = nextRecord(bytes, record)) {
      const lane = lanes[laneAt(bytes, record)];
      if (!this.counts(lane.field) || !isKept(highAt(bytes, record), this.#level)) continue;
      if (id < 0) {
        id = small.idOfKey(bytes, keyStart, start, true);
        counts = this.#largeAt(id);
      }
      if (!counts && small.addRecord(id, small.laneOf(lane.field, lane.oneIn), bytes, record))
        continue;
      counts ??= this.#enlarge(small.nameOf(id));
      applyRecord(counts, lane, bytes, record, 1, this.plan.nameSymbols);
    }
    this.#fit();
  }

  /** `visit` is given the same object each time. */
  forEachSmall(visit: (group: PackedGroup, id: number) => void): void {
    const small = this.#small;
    if (small === null) return;
    const group = { bytes: small.data, lanes: small.lanes, keyStart: 0, start: 0, end: 0 };
    small.forEach((id) => {
      group.keyStart = small.keyStart(id);
      group.start = small.start(id);
      group.end = small.end(id);
      if (group.end > group.start) visit(group, id);
    });
  }

  merge(other: GroupTable): void {
    if (other.#level > this.#level) this.#thinTo(other.#level);
    other.forEachSmall((group) => this.addSmall(group));
    for (const [group, fields] of other.#large) {
      this.addToLarge(group, (own) => own.forEach((field, index) => field.merge(fields[index])));
    }
  }

  /** Whether nothing has been thinned, as `subtract` needs. */
  get isExact(): boolean {
    const isWhole = (counts: GroupCounts): boolean => counts.every(({ level }) => level === 0);
    return this.#level === 0 && [...this.#large.values()].every(isWhole);
  }

  /** Undoes the `merge` of `gone`. `sharing` are the merged tables that have a slice of theirs. */
  subtract(gone: readonly GroupTable[], sharing: readonly GroupTable[]): void {
    for (const table of gone) this.#revisit(table, -1);
    for (const table of sharing) this.#revisit(table, 0);
    for (const [group, counts] of this.#large) {
      for (const field of counts) field.tidy();
      if (counts.every(({ events }) => events === 0)) this.remove(group);
    }
  }

  moveSlices(moves: Uint8Array): void {
    this.#small?.moveSlices(moves);
    for (const counts of this.#large.values()) for (const field of counts) field.moveSlices(moves);
  }

  #keepExamples(events: CountableBatch, from: number, to: number): void {
    const { keepsExamples, fields } = this.plan;
    if (keepsExamples) (this.examples ??= new ExampleTable()).add(events, fields.length, from, to);
  }

  #revisit(other: GroupTable, sign: -1 | 0): void {
    const { small } = this;
    other.forEachSmall(({ bytes, lanes, keyStart, start, end }) => {
      const id = small.idOfKey(bytes, keyStart, start, false);
      const counts = this.#largeAt(id);
      if (!counts && sign === 0) return;
      for (let record = start; record < end; record = nextRecord(bytes, record)) {
        const lane = lanes[laneAt(bytes, record)];
        if (counts) applyRecord(counts, lane, bytes, record, sign, false);
        else small.subtractRecord(id, small.laneOf(lane.field, lane.oneIn), bytes, record);
      }
      if (!counts && small.start(id) === small.end(id)) small.remove(id);
    });
    for (const [group, fields] of other.#large) {
      for (const [index, own] of this.#large.get(group)!.entries()) {
        if (sign < 0) own.subtract(fields[index]);
        else own.markSlicesOf(fields[index]);
      }
    }
  }

  #keeps({ hashes, missing }: SymbolColumn, index: number): boolean {
    return (missing === null || missing[index] === 0) && isKept(hashes[2 * index], this.#level);
  }

  #keepsAny({ columns }: CountableBatch, index: number): boolean {
    for (let field = 0; field < columns.length; field++) {
      if (this.#keeps(columns[field], index)) return true;
    }
    return false;
  }

  #countInSmall(id: number, events: CountableBatch, index: number): void {
    const { small } = this;
    const { batch, columns, slices } = events;
    const { nameSymbols } = this.plan;
    let counts: GroupCounts | undefined;
    for (let field = 0; field < columns.length; field++) {
      if (!this.#keeps(columns[field], index)) continue;
      const lane = small.laneOf(field, batch.oneIn === null ? NO_RATE : batch.oneIn[index]);
      if (!counts && small.addEvent(id, lane, columns[field], index, slices[index], nameSymbols))
        continue;
      counts ??= this.#enlarge(small.nameOf(id));
      countField(counts[field], events, field, index, index + 1, nameSymbols);
    }
    this.#fit();
  }

  #largeAt(id: number): GroupCounts | undefined {
    return this.small.end(id) > this.small.start(id) ? undefined : this.#largeById!.get(id);
  }

  #enlarge(group: string | null): GroupCounts {
    let counts = this.#large.get(group);
    if (counts !== undefined) return counts;
    if (group === null && this.#small === null) {
      counts = this.#newCounts();
    } else {
      const id = this.small.idOf(group, true);
      this.#largeById!.set(id, (counts = this.#unpack(id)));
      this.small.clear(id);
    }
    this.#large.set(group, counts);
    return counts;
  }

  #newCounts(): GroupCounts {
    const counts = newGroupCounts(this.plan);
    this.#expectedSymbols.forEach((symbols, field) => (counts[field].expectedSymbols = symbols));
    return counts;
  }

  #unpack(id: number): GroupCounts {
    const counts = this.#newCounts();
    if (this.#level > 0 && this.small.nameOf(id) !== null) {
      for (const field of counts) field.sampleAt(this.#level);
    }
    const { data, lanes } = this.small;
    for (let at = this.small.start(id); at < this.small.end(id); at = nextRecord(data, at)) {
      applyRecord(counts, lanes[laneAt(data, at)], data, at, 1, this.plan.nameSymbols);
    }
    return counts;
  }

  #fit(): void {
    while ((this.#small?.size ?? 0) > this.capacity) this.#thinTo(this.#level + 1);
  }

  #thinTo(level: number): void {
    const { small } = this;
    const isWanted = (high: number): boolean => isKept(high, level);
    this.#level = level;
    this.forEachSmall((_, id) => {
      small.keepOnly(id, isWanted);
      if (small.start(id) === small.end(id)) small.remove(id);
    });
    for (const [group, counts] of this.#large) this.#sample(group, counts);
  }

  #sample(group: string | null, counts: GroupCounts): void {
    if (group === null) return;
    for (const field of counts) field.sampleAt(this.#level);
    if (counts.every(({ rates }) => rates.length === 0)) this.remove(group);
  }
}
