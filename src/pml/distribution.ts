/** `symbols` symbols that each have this probability. A fitted count need not be whole. */
export interface Level {
  readonly probability: number;
  readonly symbols: number;
}

/** A distribution without labels, most probable level first. */
export type Distribution = readonly Level[];
