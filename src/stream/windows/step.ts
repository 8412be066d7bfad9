import type { Checkpoint } from './checkpoint.js';
import type { RejectedEvent } from '../../common/rejected.js';
import type { Crowd, WindowProfile } from '../counts/summary.js';

/** A change to state that outlives a window. A null value deletes the key. */
export interface StateChange {
  key: string;
  value: string | null;
}

/** Where a partition's reading would start again after a crash, and what else it needs to know. */
export interface ResumePoint {
  partition: number;
  checkpoint: Checkpoint;
}

/** What became of the events in one step. */
export interface EventTally {
  counted: number;
  late: number;
  /** Those of the late events that came in order, after silence had closed their window. */
  lateAfterIdle?: number;
  /** Those of the late events that were more than `maxJump` behind their partition's clock. */
  lateFarBehind?: number;
  tombstones: number;
  filtered: number;
}

/** All that one input did to the windows. Each input gives one step, so a sink can pace a source. */
export interface WindowStep {
  /** The windows that it closed, in order of window, group and field. */
  profiles: WindowProfile[];
  /** The small groups of those windows that `publish` leaves out, and that rules still judge. */
  crowds?: Crowd[];
  /** Every window with a lower number has closed, empty ones too. Null for count windows. */
  closedBefore: number | null;
  /** Windows up to this one may lack records that Kafka lost, so their emptiness says nothing. */
  lostThrough?: number;
  /** The input ended in the windows from this one on, so they may lack their later events. */
  cutShortFrom?: number;
  /** While all input is silent: the end of the last empty window that has passed, though it stays open. */
  silentUntilMs?: number;
  /** The time that every active partition has passed, less the grace. */
  watermarkMs: number | null;
  tally: EventTally;
  rejected: readonly RejectedEvent[];
  stateChanges: StateChange[];
  /** Safe to commit together with this step's output. Empty if there is nothing new to commit. */
  resumePoints: ResumePoint[];
  /** The memory now held for counts. */
  symbolBytes: number;
}

export function emptyTally(): EventTally {
  return { counted: 0, late: 0, tombstones: 0, filtered: 0 };
}

/** The setting that a late event fell foul of. */
export type LateCause = 'grace' | 'idle' | 'maxJump';

export function addLate(tally: EventTally, events: number, cause: LateCause): void {
  tally.late += events;
  if (cause === 'idle') tally.lateAfterIdle = (tally.lateAfterIdle ?? 0) + events;
  if (cause === 'maxJump') tally.lateFarBehind = (tally.lateFarBehind ?? 0) + events;
}

/** The late events by their cause. The library's settings have a `suffix`. */
export function lateByCause(
  { late, lateAfterIdle = 0, lateFarBehind = 0 }: EventTally,
  suffix = '',
): { cause: LateCause; events: number; advice: string }[] {
  const [grace, idle, maxJump] = ['grace', 'idle', 'maxJump'].map(
    (key) => `window.${key}${suffix}`,
  );
  const causes = [
    {
      cause: 'grace',
      events: late - lateAfterIdle - lateFarBehind,
      advice: `A longer ${grace} would wait for them. If a sender's clock is a little ahead, shorten ${maxJump}.`,
    },
    { cause: 'idle', events: lateAfterIdle, advice: `A longer ${idle} would wait for them.` },
    {
      cause: 'maxJump',
      events: lateFarBehind,
      advice: `They are far behind the latest event time: look for a sender whose clock or time zone is wrong, or ahead. If the input is that far out of order, lengthen ${grace}.`,
    },
  ] as const;
  return causes.filter(({ events }) => events > 0);
}

export function addTally(sum: EventTally, more: EventTally): void {
  sum.counted += more.counted;
  for (const { cause, events } of more.late > 0 ? lateByCause(more) : [])
    addLate(sum, events, cause);
  sum.tombstones += more.tombstones;
  sum.filtered += more.filtered;
}

export function emptyStep(): WindowStep {
  return {
    profiles: [],
    closedBefore: null,
    watermarkMs: null,
    tally: emptyTally(),
    rejected: [],
    stateChanges: [],
    resumePoints: [],
    symbolBytes: 0,
  };
}
