import type { Checkpoint } from './checkpoint.js';
import type { EventBatch } from './events.js';
import type { WindowStep } from './step.js';

/** The wall clock's only way in: these partitions had nothing left to read at `atMs`. */
export interface CaughtUp {
  kind: 'caught-up';
  partitions: readonly number[];
  atMs: number;
}

/** A partition's records before `nextOffset` were deleted before they were read. */
export interface Gap {
  kind: 'gap';
  partition: number;
  nextOffset: number;
}

/** Windows must wait for these partitions, though nothing has been read from them yet. */
export interface PartitionList {
  kind: 'partitions';
  partitions: readonly number[];
}

export type SourceSignal = CaughtUp | Gap | PartitionList;
export type WindowInput = EventBatch | SourceSignal;

/** Where a machine starts: every partition that it must wait for, and the state saved with them. */
export interface Resume {
  checkpoints: ReadonlyMap<number, Checkpoint>;
  saved: ReadonlyMap<string, string>;
}

/** A pure state machine from inputs to steps. */
export interface Machine<Input, Step = WindowStep> {
  push(input: Input): Step;
  /** False for a partition so far ahead of the others that reading on would only fill memory. */
  wants(partition: number): boolean;
}

export interface WindowMachine extends Machine<WindowInput> {
  /** Closes every open window, at the end of a finite input. */
  finish(): WindowStep;
}
