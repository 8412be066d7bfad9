/** How many events in a row it takes to make a long jump in time. */
const CONFIRMATIONS = 3;
const NONE: readonly number[] = [];

export interface ClockState {
  /** The greatest event time that is trusted; -Infinity at first. */
  readonly clockMs: number;
  /** The times of the latest events, if all were too far ahead to trust yet. */
  readonly aheadMs: readonly number[];
}

export const UNSET_CLOCK: ClockState = { clockMs: -Infinity, aheadMs: NONE };

/**
 * One partition's event time. A stray event from the future leaves it alone, while a real gap in
 * traffic moves it as soon as later events agree. It depends only on the partition's own order.
 */
export class PartitionClock implements ClockState {
  clockMs: number;
  aheadMs: readonly number[];

  constructor(
    private readonly maxJumpMs: number,
    state: ClockState,
  ) {
    this.clockMs = state.clockMs;
    this.aheadMs = state.aheadMs;
  }

  trusts(timeMs: number): boolean {
    return timeMs - this.clockMs <= this.maxJumpMs;
  }

  observe(timeMs: number): void {
    if (this.trusts(timeMs)) {
      if (timeMs > this.clockMs) this.clockMs = timeMs;
      this.aheadMs = NONE;
    } else if (!Number.isNaN(timeMs)) {
      this.#doubt(timeMs);
    }
  }

  /** Observes times for as long as they are in a span and are trusted already. Returns their end. */
  observeTrusted(
    timesMs: Float64Array,
    start: number,
    end: number,
    fromMs: number,
    toMs: number,
  ): number {
    const untilMs = Math.min(toMs, this.clockMs + this.maxJumpMs);
    let latestMs = this.clockMs;
    let index = start;
    for (; index < end; index++) {
      const timeMs = timesMs[index];
      if (!(timeMs >= fromMs && timeMs < untilMs)) break;
      if (timeMs > latestMs) latestMs = timeMs;
    }
    if (index > start) this.observe(latestMs);
    return index;
  }

  snapshot(): ClockState {
    return { clockMs: this.clockMs, aheadMs: this.aheadMs };
  }

  #doubt(timeMs: number): void {
    const aheadMs = [...this.aheadMs, timeMs];
    this.aheadMs = aheadMs;
    if (aheadMs.length < CONFIRMATIONS) return;
    this.clockMs = Math.min(...aheadMs);
    this.aheadMs = NONE;
    for (const again of aheadMs) this.observe(again);
  }
}
