import { isBefore, type Checkpoint, type Floor, type Origin, type Place } from './checkpoint.js';
import type { EventBatch } from './events.js';
import { PartitionClock, type ClockRule } from './partition-clock.js';
import { emptyTally, type WindowStep } from './step.js';

/** With the rest of a checkpoint, this many fit in the 4,096 bytes that Kafka allows metadata. */
const MAX_FLOORS = 90;

/** How far one partition has been read, and what a second reading must know to count the same. */
export class InputPartition {
  readonly clock: PartitionClock;
  position: number;
  lostThrough: number;
  /** The events of time windows that this process has read. */
  eventsRead = 0;
  #eventsToReplay: number | undefined;
  readonly #resumedAt: Place;
  readonly #replayEnd: number;
  readonly #startsAt: number;
  #floors: Floor[];

  constructor(
    readonly id: number,
    from: Checkpoint,
    rule: ClockRule,
  ) {
    this.clock = new PartitionClock(rule, from);
    this.position = from.offset;
    this.lostThrough = from.lostThrough;
    this.#resumedAt = from;
    this.#replayEnd = from.readUpTo;
    this.#eventsToReplay = from.eventsToReplay;
    this.#startsAt = from.startsAt ?? -Infinity;
    this.#floors = [...from.floors];
  }

  get time(): { clockMs: number; likelyMs: number | null } {
    return { clockMs: this.clock.clockMs, likelyMs: this.clock.likelyMs(this.position) };
  }

  /** Whether this record had been read before the restart. */
  isReplay(offset: number): boolean {
    return offset < this.#replayEnd;
  }

  /** Whether a record's window can depend on its offset as well as its time. */
  get isReplayingFloors(): boolean {
    return this.#floors.length > 0 && this.isReplay(this.position);
  }

  /**
   * The first window, from `first` on, that a record can still join. Only an idle close puts
   * `closedBefore` ahead of a partition. That depends on the wall clock, so it is recorded.
   */
  firstOpen(offset: number, first: number, closedBefore: number): number {
    if (this.isReplay(offset)) {
      return Math.max(first, this.#floors.findLast(([from]) => from <= offset)?.[1] ?? first);
    }
    if (closedBefore <= Math.max(first, this.#startsAt)) return first;
    if (this.#floors.at(-1)?.[1] !== closedBefore) this.#floors.push([offset, closedBefore]);
    return closedBefore;
  }

  /** Notes that records before `nextOffset` are gone. */
  skipTo(nextOffset: number): void {
    this.position = nextOffset;
    this.lostThrough = Infinity;
    this.#eventsToReplay = undefined;
  }

  /**
   * Where a second reading ends in this batch, if it has not found the events of the first. The
   * topic may have been compacted since, or a new schema may not fit its records.
   */
  endOfFailedReplay({ offsets, length, nextOffset }: EventBatch): number | null {
    const expected = this.#eventsToReplay;
    if (expected === undefined || nextOffset < this.#replayEnd) return null;
    this.#eventsToReplay = undefined;
    let end = 0;
    while (end < length && this.isReplay(offsets[end])) end++;
    return this.eventsRead + end === expected ? null : end;
  }

  /** Says in which window a loss ended, if one is still open. */
  endLoss(window: number): void {
    if (this.lostThrough === Infinity) this.lostThrough = window;
  }

  /** The parts of a batch that are not events to count, leaving out those reported before. */
  leftOutOf(batch: EventBatch): Pick<WindowStep, 'tally' | 'rejected'> {
    const { tombstones, filtered } = this.isReplay(batch.nextOffset - 1) ? emptyTally() : batch;
    return {
      tally: { ...emptyTally(), tombstones, filtered },
      rejected: batch.rejected.filter(({ offset }) => !this.isReplay(offset)),
    };
  }

  /** How many events of a record lie before the place at which reading began. */
  skippedAt(offset: number): number {
    return offset === this.#resumedAt.offset ? (this.#resumedAt.eventsBefore ?? 0) : 0;
  }

  here(offset: number = this.position, eventsBefore = this.skippedAt(offset)): Origin {
    const { clockMs, aheadMs } = this.clock.snapshot();
    const origin = { clockMs, aheadMs, offset };
    return eventsBefore > 0 ? { ...origin, eventsBefore } : origin;
  }

  /** `origin` is the earliest record still needed, and `oldestNeeded` the earliest window. */
  checkpoint(origin: Origin | undefined, closedBefore: number, oldestNeeded: number): Checkpoint {
    this.#floors = this.#floors.filter(([, window]) => window > oldestNeeded).slice(-MAX_FLOORS);
    const { eventsRead = this.eventsRead, ...place } = origin ?? this.here();
    const total = this.isReplay(this.position) ? (this.#eventsToReplay ?? 0) : this.eventsRead;
    return {
      ...place,
      ...(total > eventsRead && { eventsToReplay: total - eventsRead }),
      readUpTo: Math.max(this.position, this.#replayEnd),
      closedBefore,
      floors: [...this.#floors],
      lostThrough: this.lostThrough,
      shardLeads: [],
      ...(Number.isFinite(closedBefore) &&
        closedBefore === this.#startsAt && { startsAt: closedBefore }),
    };
  }
}

/** The earliest of a partition's origins. */
export function earliestOrigin(
  holders: Iterable<{ readonly origins: ReadonlyMap<number, Origin> }>,
  partition: number,
): Origin | undefined {
  let earliest: Origin | undefined;
  for (const { origins } of holders) {
    const origin = origins.get(partition);
    if (origin && (earliest === undefined || isBefore(origin, earliest))) earliest = origin;
  }
  return earliest;
}
