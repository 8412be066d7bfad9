// Fixed quasi-random draws from the prior of every family of shapes.
import { allocate, copyOf } from '../numeric/allocate.js';
import { dotAt } from '../numeric/linear.js';
import { isUniform, layersOf, type Layers } from './candidate.js';
import { FAMILIES, shapeMaker } from './families.js';
import { Kernel } from './kernel.js';
import { type Draw, packDraws } from './packed-draws.js';
import { COARSEST, DEFAULT_FLOOR_RATE, HIGHEST_LIMIT, topRateOf } from './sample.js';
import { MAX_LEVELS } from './scoring.js';
import { type Shape, shapeValues } from './shape.js';

/** The multiples of these, less their whole parts, spread more evenly than random points do. */
const STRIDES = [5, 2, 3, 7, 11, 13, 17, 19, 23, 29, 31].map((prime) => (1 + Math.sqrt(prime)) / 2);

/**
 * About `size` packed draws, the uniform ones last. They are in order of how rare their singletons
 * are: what a sample tells least, and the properties hang on most.
 */
export function drawsFromPrior(size: number): Float64Array {
  const makeShape = shapeMaker({
    kernel: Kernel.upTo(HIGHEST_LIMIT, 0),
    topRate: topRateOf(HIGHEST_LIMIT, 0),
    coarseness: COARSEST,
  });
  const values = shapeValues(MAX_LEVELS);
  const parameters = allocate(STRIDES.length + 1);
  const allWeight = FAMILIES.reduce((sum, { weight }) => sum + weight, 0);
  // Draws share the grids of a few cut-offs. Steps have no grid, and their place shows sharply.
  const rungs = Math.round(1.5 * Math.sqrt(size));
  const grids = new Map<Float64Array, Layers>();
  const draws: Draw[] = [];
  for (const family of FAMILIES) {
    const count = Math.round((size * family.weight) / allWeight);
    let shape: Shape | undefined;
    for (let draw = 0; draw < count; draw++) {
      const exact = (draw + 0.5) / count;
      const place = family.kind === 'steps' ? exact : (Math.floor(exact * rungs) + 0.5) / rungs;
      const cutoff = DEFAULT_FLOOR_RATE * (HIGHEST_LIMIT / DEFAULT_FLOOR_RATE) ** place;
      if (shape?.cutoff !== cutoff) shape = makeShape(family, cutoff);
      drawParameters(shape, draws.length, parameters);
      shape.evaluate(parameters, values);
      if (!grids.has(shape.columns)) grids.set(shape.columns, layersOf(shape));
      const symbols = copyOf(values.symbols, shape.rates.length);
      const layers = grids.get(shape.columns)!;
      draws.push({ cutoff, isUniform: isUniform(family), layers, symbols });
    }
  }
  return packDraws(inOrder(draws));
}

function symbolsIn({ layers, symbols }: Draw, row: number): number {
  return dotAt(symbols, layers.chances, row * symbols.length, symbols.length);
}

/** Sorts by a number for each draw that ends in its index, which needs no calls of a comparison. */
function inOrder(draws: readonly Draw[]): Draw[] {
  const keys = new Float64Array(draws.length).map((_, at) => {
    const rarity = Math.log(
      (symbolsIn(draws[at], 0) + 1e-300) / (symbolsIn(draws[at], 1) + 1e-300),
    );
    return Math.round(1e6 * (rarity + (draws[at].isUniform ? 3000 : 1000))) * draws.length + at;
  });
  return Array.from(keys.sort(), (key) => draws[key % draws.length]);
}

/** Each belief fixes the last parameter that it names, given those before. */
function drawParameters({ beliefs }: Shape, serial: number, parameters: Float64Array): void {
  for (let index = 0; index < beliefs.length; index++) {
    const { first, weights, mean, deviation } = beliefs[index];
    const share = ((serial + 1) * STRIDES[index]) % 1;
    // Tukey's approximation of the normal quantile.
    let value = mean + deviation * 4.91 * (share ** 0.14 - (1 - share) ** 0.14);
    const last = weights.length - 1;
    for (let k = 0; k < last; k++) value -= weights[k] * parameters[first + k];
    parameters[first + last] = value / weights[last];
  }
}
