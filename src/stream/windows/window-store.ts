import { summarizeWindow, type ClosedWindow } from './closed-window.js';
import type { TimePlan } from './options.js';
import { Panes } from './panes.js';
import { SlidingSum } from '../counts/sliding-sum.js';
import type { GroupTable } from '../counts/group-table.js';
import { addSummaries, INCOMPLETE, type Summaries } from '../counts/summary.js';

/** Sizing every table takes a walk over all panes, so it is redone at most this often. */
const SIZINGS_REUSED = 8;

/** The counts of all open time windows, and of the closed ones that drift still needs. */
export class WindowStore {
  readonly panes: Panes;
  readonly #sum: SlidingSum;
  readonly #referenceSum: SlidingSum;
  #closedBefore: number;
  #bytes = 0;
  #sizingsLeft = 0;

  constructor(
    private readonly plan: TimePlan,
    closedBefore: number,
  ) {
    this.panes = new Panes(plan);
    this.#sum = new SlidingSum(plan);
    this.#referenceSum = new SlidingSum(plan);
    this.#closedBefore = closedBefore;
  }

  get closedBefore(): number {
    return this.#closedBefore;
  }

  get oldestNeeded(): number {
    return this.#closedBefore - this.plan.referenceLag;
  }

  /** The memory held for counts, as of one of the last few calls. */
  recentBytes(): number {
    if (this.#sizingsLeft-- <= 0) {
      const sums = this.#sum.bytes + this.#referenceSum.bytes;
      this.#bytes = this.panes.all().reduce((bytes, pane) => bytes + pane.bytes, sums);
      this.#sizingsLeft = Math.max(SIZINGS_REUSED, this.panes.windows / SIZINGS_REUSED);
    }
    return this.#bytes;
  }

  /** The last window of each pane that is still open. */
  openWindows(): number[] {
    return this.panes
      .all()
      .map((pane) => pane.last)
      .filter((last) => last >= this.#closedBefore);
  }

  /**
   * Closes the windows before `target`, and gives what `choose` wants of each. Those up to
   * `lostThrough` are flagged as incomplete.
   */
  closeBefore(
    target: number,
    lostThrough: number,
    choose: (window: Summaries) => Summaries = (window) => window,
  ): Summaries {
    const summaries: Summaries = { profiles: [], crowds: [] };
    if (!(target > this.#closedBefore)) return summaries;
    const due = this.panes.all().filter((pane) => pane.first < target);
    for (const pane of due) pane.seal();
    const { referenceLag } = this.plan;
    let window = this.#closedBefore;
    // Going by panes skips any run of empty windows at once.
    for (const pane of due.sort((a, b) => a.first - b.first)) {
      for (
        window = Math.max(window, pane.first);
        window <= pane.last && window < target;
        window++
      ) {
        const closed = this.#view(window, this.#sum, lostThrough);
        const earlier =
          referenceLag > 0
            ? this.#view(window - referenceLag, this.#referenceSum, lostThrough)
            : null;
        addSummaries(summaries, choose(summarizeWindow(closed, earlier, this.plan)));
      }
    }
    this.#closedBefore = target;
    this.panes.dropBefore(this.oldestNeeded);
    this.#sizingsLeft = 0;
    return summaries;
  }

  #view(window: number, sum: SlidingSum, lostThrough: number): ClosedWindow<GroupTable> {
    const { grid } = this.plan;
    const parts = this.panes.of(window, grid.steps);
    return {
      window,
      startMs: grid.startMs(window),
      endMs: grid.endMs(window),
      // A tumbling window is one pane, and needs no copy.
      groups: grid.steps === 1 && parts.length === 1 ? parts[0].groups : sum.moveTo(parts),
      slicing: this.plan.slices.of(window),
      flags: window <= lostThrough ? [INCOMPLETE] : [],
    };
  }
}
