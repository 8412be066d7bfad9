import { PmlError, UsageError } from '../../common/errors.js';
import type { RejectedEvent } from '../../common/rejected.js';
import { setting } from '../../common/setting-names.js';
import { pastLimit, type EventBatch } from './events.js';
import { countable } from '../counts/countable.js';
import type { InputPartition } from './input-partition.js';
import type { TimePlan } from './options.js';
import type { Pane, Panes } from './panes.js';
import { addLate, type WindowStep } from './step.js';

/** Where events are counted, and which windows no longer take any. */
export interface PaneTarget {
  readonly panes: Panes;
  readonly closedBefore: number;
  readonly oldestNeeded: number;
}

/**
 * Counts a batch's events into their panes. An event is late for the windows that its own
 * partition's clock has passed, and still counts in any later ones that cover it.
 */
export function routeEvents(
  batch: EventBatch,
  partition: InputPartition,
  target: PaneTarget,
  plan: TimePlan,
): Pick<WindowStep, 'tally' | 'rejected'> {
  const { grid, graceMs } = plan;
  const { timesMs, offsets, length } = batch;
  const { clock } = partition;
  const { tally, rejected } = partition.leftOutOf(batch);
  const refused: RejectedEvent[] = [];
  const sliced = countable(batch, plan);
  const skipped = Math.min(partition.skippedAt(offsets[0]), length);
  partition.eventsRead -= skipped;
  const wholeFrom = partition.endOfFailedReplay(batch);
  if (wholeFrom !== null) partition.lostThrough = Infinity;
  if (length > (wholeFrom ?? 0)) {
    // Of several events, so that one stray time cannot stretch a loss.
    const firstFew = timesMs.subarray(wholeFrom ?? 0, length).subarray(0, 3);
    partition.endLoss(grid.lastAt(Math.min(...firstFew) + graceMs));
  }

  for (let start = skipped, end: number; start < length; start = end) {
    const timeMs = timesMs[start];
    const offset = offsets[start];
    if (Number.isNaN(timeMs)) {
      throw new UsageError(
        `Time windows need a time for each event. Name its field with ${setting('source.time.field')}.`,
      );
    }
    const covering = grid.firstAt(timeMs);
    const last = grid.lastAt(timeMs);
    const notPassed = Math.max(covering, grid.firstAt(clock.clockMs - graceMs));
    const first = partition.firstOpen(offset, notPassed, target.closedBefore);
    const isNew = !partition.isReplay(offset);
    let pane: Pane | null = null;
    if (first <= last && last >= target.oldestNeeded) {
      if (hasRoom(target.panes, last, clock.trusts(timeMs), plan)) {
        pane = target.panes.open(first, last);
        if (!pane.origins.has(partition.id)) {
          const origin = partition.here(offset, eventsBefore(offsets, start));
          const eventsRead = partition.eventsRead + start;
          pane.origins.set(partition.id, Object.assign(origin, { eventsRead }));
        }
      } else {
        const detail = `its time is far ahead, and ${plan.limits.openWindows} windows are already open`;
        refused.push(pastLimit(batch, start, detail));
      }
    }
    clock.observe(timeMs);
    end = start + 1;
    const isLate = first > covering && covering <= last;
    if (isLate && isNew) {
      const isFarBehind = first > last && clock.clockMs - timeMs > plan.maxJumpMs;
      addLate(tally, 1, notPassed === covering ? 'idle' : isFarBehind ? 'maxJump' : 'grace');
    }
    if (pane === null) continue;
    if (!isLate && !partition.isReplayingFloors) end = endOfRun(batch, end, pane, partition, plan);
    const refusedBefore = refused.length;
    pane.sliceMask |= plan.slices.fill(sliced, start, end);
    pane.groups.count(sliced, start, end, refused);
    tally.counted += end - start;
    for (const { offset: at } of refused.slice(refusedBefore))
      if (!partition.isReplay(at)) tally.counted -= 1;
    for (let at = start; at < end && partition.isReplay(offsets[at]); at++) tally.counted -= 1;
  }
  partition.position = batch.nextOffset;
  partition.eventsRead += length;
  return {
    tally,
    rejected: rejected.concat(refused.filter((event) => !partition.isReplay(event.offset))),
  };
}

/** The events of a record that is a batch share its offset. */
function eventsBefore(offsets: Float64Array, index: number): number {
  let first = index;
  while (first > 0 && offsets[first - 1] === offsets[index]) first--;
  return index - first;
}

/** Takes the following events of the same pane in one tight loop, and returns where they end. */
function endOfRun(
  { timesMs, length }: EventBatch,
  start: number,
  { first, last }: Pane,
  { clock }: InputPartition,
  { grid, graceMs }: TimePlan,
): number {
  const fromMs = Math.max(grid.endMs(first - 1), grid.startMs(last));
  const toMs = Math.min(grid.endMs(first), grid.startMs(last + 1));
  const lateFromMs = grid.endMs(first) + graceMs;
  let end = start;
  if (clock.clockMs < lateFromMs) end = clock.observeTrusted(timesMs, start, length, fromMs, toMs);
  while (end < length && timesMs[end] >= fromMs && timesMs[end] < toMs) {
    if (clock.clockMs >= lateFromMs) break;
    clock.observe(timesMs[end++]);
  }
  return end;
}

/** Events in order close their own windows, so only strays, or an unordered file, can pile up. */
function hasRoom(panes: Panes, last: number, isTrusted: boolean, plan: TimePlan): boolean {
  const limit = plan.limits.openWindows;
  if (panes.windows < limit + plan.referenceLag || panes.endsIn(last)) return true;
  if (plan.graceMs !== Infinity) return isTrusted;
  throw new PmlError(
    `The input has events in more than ${limit} windows. Use a longer window, or replay it in time order with "run --input".`,
  );
}
