import { allocate } from '../numeric/allocate.js';
import { keepWarm } from '../numeric/keep-warm.js';
import { cholesky, dot, logDeterminant, solveCholesky } from '../numeric/linear.js';
import type { BandModel } from './band-model.js';
import type { Pair } from './bands.js';
import {
  CENTRE,
  ONLY_P_LOG_WEIGHT,
  ONLY_Q_LOG_WEIGHT,
  SECOND_CENTRE,
  type Shape,
  SLOTS,
} from './shapes.js';

const MAX_STEPS = 30;
/** In nats. The mode need not be exact, as importance sampling corrects for where it is. */
const TOLERANCE = 0.2;

const slots = new Float64Array(SLOTS);

/** A link joins a term to a slot that it adds to. */
interface Layout {
  termOf: Int32Array;
  slotOf: Int32Array;
  /** A bit for each slot that has a link. */
  present: number;
  /** For each two links: both, the cell of the precision that they add to, and that of a band's Hessian. */
  products: Int32Array;
}

const LAYOUTS = new Map<Shape, Layout>();

function layoutOf({ terms }: Shape): Layout {
  const links = terms.flatMap((each, term) => each.slots.map((slot) => ({ term, slot })));
  const products = links.flatMap((a, one) =>
    links.flatMap((b, other) => {
      const cell = Math.max(a.slot, b.slot) * SLOTS + Math.min(a.slot, b.slot);
      return b.term > a.term ? [] : [one, other, a.term * terms.length + b.term, cell];
    }),
  );
  return {
    termOf: Int32Array.from(links, ({ term }) => term),
    slotOf: Int32Array.from(links, ({ slot }) => slot),
    present: links.reduce((bits, { slot }) => bits | (1 << slot), 0),
    products: Int32Array.from(products),
  };
}

/** One shape's posterior for a pair. Coefficients are in prior deviations from their prior means. */
export class ShapePosterior {
  readonly size: number;
  private readonly layout: Layout;
  /** For each band and link: what a coefficient of 1 adds. */
  private readonly scales: Float64Array;
  /** For each band and slot: its value when all coefficients are 0. */
  private readonly origins: Float64Array;

  constructor(
    readonly pair: Pair,
    readonly shape: Shape,
    readonly model: BandModel,
  ) {
    const { bands, eventsP, eventsQ } = pair;
    const { terms } = shape;
    this.size = terms.length;
    if (!LAYOUTS.has(shape)) LAYOUTS.set(shape, layoutOf(shape));
    const { termOf, slotOf } = (this.layout = LAYOUTS.get(shape)!);
    const neutral = slots.fill(0);
    // The slots' values when p and q are alike depend on the sample sizes.
    neutral[CENTRE] = neutral[SECOND_CENTRE] = Math.log(eventsP / eventsQ);
    neutral[ONLY_P_LOG_WEIGHT] = Math.log((2 * eventsP) / (eventsP + eventsQ));
    neutral[ONLY_Q_LOG_WEIGHT] = Math.log((2 * eventsQ) / (eventsP + eventsQ));
    this.scales = allocate(bands.length * termOf.length);
    this.origins = allocate(bands.length * SLOTS);
    for (let band = 0; band < bands.length; band++) {
      this.origins.set(neutral, band * SLOTS);
      for (let at = 0; at < termOf.length; at++) {
        const { basis, mean, deviation } = terms[termOf[at]];
        const base = basis(bands[band].total);
        this.scales[band * termOf.length + at] = deviation * base;
        this.origins[band * SLOTS + slotOf[at]] += mean * base;
      }
    }
    keepWarm(this);
  }

  /** Sets `model` to one band under these coefficients. */
  selectBand(band: number, coefficients: Float64Array): void {
    const { scales, origins } = this;
    const { termOf, slotOf, present } = this.layout;
    for (let slot = 0; slot < SLOTS; slot++) slots[slot] = origins[band * SLOTS + slot];
    for (let at = 0, first = band * termOf.length; at < termOf.length; at++)
      slots[slotOf[at]] += coefficients[termOf[at]] * scales[first + at];
    this.model.set(slots, present);
  }

  logDensity(coefficients: Float64Array): number {
    let sum = -dot(coefficients, coefficients) / 2;
    for (let band = 0; band < this.pair.bands.length; band++) {
      this.selectBand(band, coefficients);
      sum += this.model.logLikelihood(this.pair.bands[band]);
    }
    return sum;
  }

  /** `logDensity`, with its gradient and the lower triangle of its negated Hessian. */
  differentiate(
    coefficients: Float64Array,
    gradient: Float64Array,
    precision: Float64Array,
  ): number {
    const { size, model, scales } = this;
    const { termOf, slotOf, products } = this.layout;
    const { hessian } = model;
    precision.fill(0);
    for (let i = 0; i < size; i++) {
      gradient[i] = -coefficients[i];
      precision[i * size + i] = 1;
    }
    let sum = -dot(coefficients, coefficients) / 2;
    for (let band = 0; band < this.pair.bands.length; band++) {
      this.selectBand(band, coefficients);
      sum += model.differentiate(this.pair.bands[band]);
      const first = band * termOf.length;
      for (let at = 0; at < termOf.length; at++)
        gradient[termOf[at]] += scales[first + at] * model.gradient[slotOf[at]];
      for (let at = 0; at < products.length; at += 4) {
        const scale = scales[first + products[at]] * scales[first + products[at + 1]];
        precision[products[at + 2]] -= scale * hessian[products[at + 3]];
      }
    }
    return sum;
  }
}

/** Laplace's approximation of a shape's posterior. */
export interface ShapeFit {
  readonly posterior: ShapePosterior;
  readonly mode: Float64Array;
  /** The Cholesky factor of the precision at the mode. */
  readonly factor: Float64Array;
  /** With the shape's prior. */
  readonly logEvidence: number;
}

interface Point {
  readonly coefficients: Float64Array;
  readonly gradient: Float64Array;
  readonly precision: Float64Array;
  logDensity: number;
}

/**
 * Climbs to the mode by damped Newton steps, from the prior means and this shift of the odds.
 * It gives up once the peak is plainly going to stay below `hopeless`.
 */
export function fitShape(posterior: ShapePosterior, shift: number, hopeless: number): ShapeFit {
  const { size, shape } = posterior;
  const newPoint = (): Point => ({
    coefficients: allocate(size),
    gradient: allocate(size),
    precision: allocate(size * size),
    logDensity: 0,
  });
  let [here, next] = [newPoint(), newPoint()];
  here.coefficients[0] = shift / shape.terms[0].deviation;
  here.logDensity = posterior.differentiate(here.coefficients, here.gradient, here.precision);
  const factor = allocate(size * size);
  const step = allocate(size);
  let damping = 0;
  for (let steps = 0; steps < MAX_STEPS; steps++) {
    damping = factorize(here.precision, size, damping, factor);
    step.set(here.gradient);
    solveCholesky(factor, size, step);
    const promised = dot(step, here.gradient) / 2;
    if (!(promised > (damping > 1 ? 1e-4 : TOLERANCE))) break;
    if (steps >= 3 && here.logDensity + (damping > 0 ? 30 : 8) * promised < hopeless) break;
    const length = Math.min(1, 1.5 / Math.sqrt(dot(step, step)));
    for (let i = 0; i < size; i++) next.coefficients[i] = here.coefficients[i] + length * step[i];
    next.logDensity = posterior.differentiate(next.coefficients, next.gradient, next.precision);
    if (next.logDensity > here.logDensity) {
      [here, next] = [next, here];
      damping = damping < 1 ? 0 : damping / 8;
    } else {
      // Enough to about halve a step in this direction, or more.
      damping += Math.max(1, (6 * promised) / (length * dot(step, step)));
    }
  }
  // A posterior far wider than the prior means a flat spot, not a real spread.
  const slack = factorize(here.precision, size, -0.5, factor) + 0.5;
  factorize(here.precision, size, slack, factor);
  const logEvidence = Math.log(shape.prior) + here.logDensity - logDeterminant(factor, size) / 2;
  return { posterior, mode: here.coefficients, factor, logEvidence };
}

/** Factors `matrix` with at least `damping` added to its diagonal, and returns how much it took. */
function factorize(
  matrix: Float64Array,
  size: number,
  damping: number,
  factor: Float64Array,
): number {
  for (let added = damping; added < Infinity; added += Math.max(0.5, 2 * added)) {
    factor.set(matrix);
    for (let i = 0; i < size; i++) factor[i * size + i] += added;
    if (cholesky(factor, size)) return added;
  }
  throw new Error('The curvature of a two-sample fit is not finite.');
}
