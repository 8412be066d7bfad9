import type { Origin } from './checkpoint.js';
import { GroupTable } from '../counts/group-table.js';
import type { CountingPlan } from './options.js';

/** The counts of the events that belong to exactly the windows from `first` to `last`. */
export class Pane {
  readonly groups: GroupTable;
  /** Each partition's first record in this pane. */
  readonly origins = new Map<number, Origin>();
  /** The slices that its events are in. */
  sliceMask = 0;
  #isSealed = false;
  #sealedBytes: number | null = null;

  constructor(
    readonly first: number,
    readonly last: number,
    plan: CountingPlan,
  ) {
    this.groups = new GroupTable(plan);
  }

  get bytes(): number {
    return this.#isSealed ? (this.#sealedBytes ??= this.groups.bytes) : this.groups.bytes;
  }

  /** Called once no event can join. */
  seal(): void {
    if (this.#isSealed) return;
    for (const fields of this.groups.large.values()) {
      for (const field of fields) field.forgetRareNames();
    }
    this.#isSealed = true;
  }
}

/** The panes that are still needed, found by their last window. */
export class Panes {
  readonly #byLast = new Map<number, Pane[]>();

  constructor(private readonly plan: CountingPlan) {}

  /** How many windows have a pane that ends in them. */
  get windows(): number {
    return this.#byLast.size;
  }

  all(): Pane[] {
    const all: Pane[] = [];
    for (const siblings of this.#byLast.values()) for (const pane of siblings) all.push(pane);
    return all;
  }

  endsIn(window: number): boolean {
    return this.#byLast.has(window);
  }

  open(first: number, last: number): Pane {
    let siblings = this.#byLast.get(last);
    if (siblings === undefined) this.#byLast.set(last, (siblings = []));
    let pane = siblings.find((sibling) => sibling.first === first);
    if (pane === undefined) {
      siblings.push((pane = new Pane(first, last, this.plan)));
      const earlier = this.#byLast.get(last - 1)?.[0];
      if (earlier) pane.groups.expectLike(earlier.groups);
    }
    return pane;
  }

  /** The panes of a window. None reaches more than `steps` windows past it. */
  of(window: number, steps: number): Pane[] {
    const panes: Pane[] = [];
    for (let last = window; last < window + steps; last++) {
      for (const pane of this.#byLast.get(last) ?? []) if (pane.first <= window) panes.push(pane);
    }
    return panes;
  }

  dropBefore(window: number): void {
    for (const last of this.#byLast.keys()) if (last < window) this.#byLast.delete(last);
  }
}
