import { allocate } from '../numeric/allocate.js';
import { keepWarm } from '../numeric/keep-warm.js';
import type { SmoothFit } from './fit.js';
import { type HeavyLevel, redraw } from './heavy.js';
import { Levels, toDistribution } from './levels.js';
import type { Measure } from './measures.js';
import { NUDGE_SIZE } from './posterior.js';

/** A posterior mean, with a standard deviation for each side of it. */
export interface Spread {
  mean: number;
  below: number;
  above: number;
}

/** The distributions that a fit leaves plausible, ready for any measure. */
export class Ensemble {
  /** Each member's distribution, and its nudged ones. */
  private readonly members: Levels[] = [];
  private readonly nudged: Levels[][] = [];
  private readonly values: Float64Array;
  /** Null where it is the same as `fitted`. */
  private readonly pooled: Levels | null;
  /** The fit in outline; the same with each of the light symbols' errors; and with the heavy ones drawn again and again. */
  private readonly outline: Levels;
  private readonly moved: Levels[];
  private readonly redrawn: Levels[] = [];

  /** `heavyList` is the fit's heavy levels, or a coarser form of them. `fitted` is the whole fit. */
  constructor(
    private readonly fit: SmoothFit,
    heavyList: readonly HeavyLevel[],
    private readonly fitted: Levels,
  ) {
    const heavy = Levels.of(heavyList);
    for (const { light, nudged } of fit.members) {
      this.members.push(toDistribution(heavy, light));
      this.nudged.push(distributionsOf(heavy, nudged));
    }
    this.values = allocate(fit.members.length);
    const isSame = fit.pooled === fit.light && heavy.length === fit.heavy.length;
    this.pooled = isSame ? null : toDistribution(heavy, fit.pooled);
    const { levels, moved } = fit.outline;
    this.outline = toDistribution(heavy, levels);
    this.moved = distributionsOf(heavy, moved);
    for (const each of redraw(heavyList, fit.sample))
      this.redrawn.push(toDistribution(each, levels));
    keepWarm(this);
  }

  /** What the members disagree on, plus what each of them leaves open. */
  spreadOf(measure: Measure): Spread {
    const { nudged, values, redrawn } = this;
    const { members } = this.fit;
    let mean = 0;
    let squares = 0;
    let nudges = 0;
    for (let index = 0; index < members.length; index++) {
      values[index] = measure(this.members[index]);
      mean += members[index].weight * values[index];
      if (nudged[index].length === 0) continue;
      squares += squaredChanges(measure, nudged[index], values[index]);
      nudges += nudged[index].length;
    }
    const unmoved = measure(this.outline);
    let below = squaredChanges(measure, this.moved, unmoved);
    if (nudges > 0) below += squares / nudges / NUDGE_SIZE ** 2;
    if (redrawn.length > 0) below += squaredChanges(measure, redrawn, unmoved) / redrawn.length;

    let above = below;
    for (let index = 0; index < members.length; index++) {
      const change = values[index] - mean;
      const square = 2 * members[index].waryWeight * change * change;
      if (change < 0) below += square;
      else above += square;
    }
    // The members share any error that coarse heavy levels or a loose fit put in their mean.
    const correction = this.pooled ? measure(this.fitted) - measure(this.pooled) : 0;
    return { mean: mean + correction, below: Math.sqrt(below), above: Math.sqrt(above) };
  }
}

function distributionsOf(heavy: Levels, lights: Levels[]): Levels[] {
  if (lights.length === 0) return lights;
  const distributions: Levels[] = [];
  for (const light of lights) distributions.push(toDistribution(heavy, light));
  return distributions;
}

export function squaredChanges(measure: Measure, others: readonly Levels[], from: number): number {
  let sum = 0;
  for (let index = 0; index < others.length; index++) {
    const change = measure(others[index]) - from;
    sum += change * change;
  }
  return sum;
}
