/** Runs once, and returns what that cost: CPU seconds, bytes, or either for each event. */
export type Trial = () => number | Promise<number>;

/** The median of several runs, with the least and the greatest. */
export interface Spread {
  median: number;
  min: number;
  max: number;
}

export interface Target {
  atLeast?: number;
  atMost?: number;
}

/** The CPU time that this process, with all its threads, spends on `work`. */
export async function cpuSeconds(work: () => unknown): Promise<number> {
  const start = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

/** Each trial's costs, one a round. The trials take turns, and each round starts with the next. */
export async function alternate<Name extends string, Cost = number>(
  trials: Record<Name, () => Cost | Promise<Cost>>,
  { rounds = 5, warmUps = 1 } = {},
): Promise<Record<Name, Cost[]>> {
  const names = Object.keys(trials) as Name[];
  const costs = Object.fromEntries(names.map((name) => [name, [] as Cost[]]));
  for (let round = 0; round < warmUps + rounds; round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const name = names[(round + turn) % names.length];
      // Otherwise one trial would pay for another's garbage.
      globalThis.gc?.();
      const cost = await trials[name]();
      if (round >= warmUps) costs[name].push(cost);
    }
  }
  return costs as Record<Name, Cost[]>;
}

/** The value that a share of the values do not exceed, interpolated between neighbours. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const rank = share * (sorted.length - 1);
  const below = sorted[Math.floor(rank)];
  return below + (sorted[Math.ceil(rank)] - below) * (rank % 1);
}

export function spreadOf(values: readonly number[]): Spread {
  return { median: quantile(values, 0.5), min: Math.min(...values), max: Math.max(...values) };
}

/** Divides round by round, so that a slow spell of the machine falls on both sides. */
export function ratioOf(numerators: readonly number[], denominators: readonly number[]): Spread {
  return spreadOf(numerators.map((numerator, round) => numerator / denominators[round]));
}

/** Two trials side by side. `ratio` is how many times more the peer costs. */
export async function compare(
  trials: { ours: Trial; peer: Trial },
  options?: Parameters<typeof alternate>[1],
): Promise<{ ours: Spread; peer: Spread; ratio: Spread }> {
  const { ours, peer } = await alternate(trials, options);
  return { ours: spreadOf(ours), peer: spreadOf(peer), ratio: ratioOf(peer, ours) };
}

export function formatNumber(value: number): string {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
}

/** Prints one figure, and whether its median meets the target. A miss is not an error. */
export function report(label: string, figure: Spread | number, target: Target = {}): void {
  const { median, min, max } = typeof figure === 'number' ? spreadOf([figure]) : figure;
  const spread = min === max ? '' : ` (${formatNumber(min)} to ${formatNumber(max)})`;
  const { atLeast = -Infinity, atMost = Infinity } = target;
  const bounds = [
    ...(atLeast > -Infinity ? [`at least ${formatNumber(atLeast)}`] : []),
    ...(atMost < Infinity ? [`at most ${formatNumber(atMost)}`] : []),
  ];
  const verdict = median >= atLeast && median <= atMost ? 'met' : 'MISSED';
  const judged = bounds.length > 0 ? `; target ${bounds.join(' and ')}: ${verdict}` : '';
  console.log(`${label}: ${formatNumber(median)}${spread}${judged}`);
}
