export interface Interval {
  value: number;
  lower: number;
  upper: number;
}

/** The median of some draws, and 95% limits from their spread on each side of it. */
export function intervalOf(draws: readonly number[], widening = 1): Interval {
  const value = quantile(draws, 0.5);
  let below = 0;
  let above = 0;
  for (const draw of draws) {
    if (draw < value) below += (draw - value) ** 2;
    else above += (draw - value) ** 2;
  }
  const reach = (squares: number): number =>
    1.96 * widening * Math.sqrt((2 * squares) / draws.length);
  return { value, lower: value - reach(below), upper: value + reach(above) };
}

export function quantile(draws: readonly number[], share: number): number {
  const sorted = Float64Array.from(draws).sort();
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (sorted[Math.ceil(position)] - below) * (position % 1);
}
