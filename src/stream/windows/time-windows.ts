import { select } from '../counts/select.js';
import { profilesIn } from '../counts/summary.js';
import { freshCheckpoint, type Checkpoint } from './checkpoint.js';
import { CommitTimer } from './commit-timer.js';
import type { EventBatch } from './events.js';
import { earliestOrigin, InputPartition } from './input-partition.js';
import type { CaughtUp } from '../../common/signals.js';
import type { Resume, WindowInput, WindowMachine } from './machine.js';
import type { TimePlan } from './options.js';
import { routeEvents } from './route-events.js';
import { emptyStep, type ResumePoint, type WindowStep } from './step.js';
import { Watermark } from './watermark.js';
import { WindowStore } from './window-store.js';

/** How many events a partition may read past a window that still waits for another partition. */
export const MAX_EVENTS_AHEAD = 50_000;

/** Tumbling and hopping windows over the partitions of one stream. */
export class TimeWindows implements WindowMachine {
  readonly #partitions = new Map<number, InputPartition>();
  readonly #eventsAhead = new Map<number, number>();
  readonly #store: WindowStore;
  readonly #watermark: Watermark;
  readonly #commitTimer = new CommitTimer();

  constructor(
    private readonly plan: TimePlan,
    resume?: Resume,
  ) {
    const checkpoints = [...(resume?.checkpoints ?? [])];
    const closedBefore = Math.max(...checkpoints.map(([, from]) => from.closedBefore));
    this.#store = new WindowStore(plan, closedBefore);
    this.#watermark = new Watermark(plan);
    for (const [id, from] of checkpoints) this.#partition(id, from);
  }

  push(input: WindowInput): WindowStep {
    const step = emptyStep();
    let mustCommit = false;
    if (input.kind === 'events') Object.assign(step, this.#count(input));
    else if (input.kind === 'caught-up') mustCommit = this.#caughtUp(input);
    else if (input.kind === 'gap') this.#partition(input.partition).skipTo(input.nextOffset);
    else for (const id of input.partitions) this.#partition(id);
    this.#close(this.#watermark.target(this.#store), step, mustCommit);
    this.#watermark.flagEarly(profilesIn(step));
    return step;
  }

  finish(): WindowStep {
    const last = this.#store.openWindows().reduce((a, b) => Math.max(a, b), -Infinity);
    const step = { ...emptyStep(), cutShortFrom: last + 1 - this.plan.grid.steps };
    return this.#close(last + 1, step, false);
  }

  wants(id: number): boolean {
    return (
      !this.#isAhead(this.#partition(id)) || (this.#eventsAhead.get(id) ?? 0) < MAX_EVENTS_AHEAD
    );
  }

  #partition(id: number, from: Checkpoint = freshCheckpoint(0)): InputPartition {
    let partition = this.#partitions.get(id);
    if (partition === undefined) {
      partition = new InputPartition(id, from, this.plan);
      this.#partitions.set(id, partition);
      this.#watermark.advance(id, partition.time);
    }
    return partition;
  }

  #isAhead({ clock }: InputPartition): boolean {
    return this.plan.grid.firstAt(clock.clockMs - this.plan.graceMs) > this.#store.closedBefore;
  }

  #count(batch: EventBatch): Partial<WindowStep> {
    const partition = this.#partition(batch.partition);
    const { id } = partition;
    const before = this.#isAhead(partition) ? (this.#eventsAhead.get(id) ?? 0) : 0;
    this.#eventsAhead.set(id, before + batch.length);
    const outcome = routeEvents(batch, partition, this.#store, this.plan);
    this.#watermark.advance(id, partition.time);
    // A partition whose records are all filtered out or bad must not hold windows open.
    if (batch.length > 0) this.#watermark.heard(id);
    this.#commitTimer.moved();
    return outcome;
  }

  #caughtUp({ partitions, atMs }: CaughtUp): boolean {
    for (const id of partitions) {
      const partition = this.#partition(id);
      this.#watermark.caughtUp(id, atMs);
      if (this.#watermark.isIdle(id))
        partition.endLoss(this.plan.grid.lastAt(this.#watermark.leadMs));
    }
    return this.#commitTimer.isDue(atMs);
  }

  #close(target: number, step: WindowStep, mustCommit: boolean): WindowStep {
    const store = this.#store;
    const partitions = [...this.#partitions.values()];
    const closes = target > store.closedBefore;
    const lostThrough = Math.max(...partitions.map((partition) => partition.lostThrough));
    Object.assign(
      step,
      store.closeBefore(target, lostThrough, (all) => select(all, this.plan)),
    );
    if (lostThrough > -Infinity) step.lostThrough = lostThrough;
    if (closes || mustCommit || step.rejected.length > 0) {
      step.resumePoints = resumePointsOf(partitions, store);
    }
    return withProgress(step, store, this.#watermark);
  }
}

export function resumePointsOf(partitions: InputPartition[], store: WindowStore): ResumePoint[] {
  const panes = store.panes.all();
  return partitions.map((partition) => ({
    partition: partition.id,
    checkpoint: partition.checkpoint(
      earliestOrigin(panes, partition.id),
      store.closedBefore,
      store.oldestNeeded,
    ),
  }));
}

export function withProgress(
  step: WindowStep,
  store: WindowStore,
  { valueMs, silentUntilMs }: Watermark,
): WindowStep {
  step.closedBefore = Number.isFinite(store.closedBefore) ? store.closedBefore : null;
  step.watermarkMs = Number.isFinite(valueMs) ? valueMs : null;
  if (silentUntilMs !== undefined) step.silentUntilMs = silentUntilMs;
  step.symbolBytes = store.recentBytes();
  return step;
}
