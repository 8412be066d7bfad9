import gammaln from '@stdlib/math-base-special-gammaln';
import test from 'ava';
import { BandModel } from '../../src/estimation/pair/band-model.js';
import { pairOf } from '../../src/estimation/pair/bands.js';
import { RisingFactorial } from '../../src/estimation/pair/rising.js';
import { ShapePosterior } from '../../src/estimation/pair/shape-fit.js';
import { CHANGES as SHAPES, NO_CHANGE, SLOTS } from '../../src/estimation/pair/shapes.js';
import { seededRandom } from '../../src/estimation/profile/random.js';
import { CHANGES, drawProfile, normal, POPULATIONS } from '../support/pairs.js';

const random = seededRandom(1);
const pair = pairOf(
  drawProfile(CHANGES.turnover(POPULATIONS.zipf(500), random), [3000, 1500], random),
);

test('the rising factorial is a difference of log-gamma functions', (t) => {
  const rising = new RisingFactorial();
  for (const x of [0.01, 1, 2.9, 3, 70.5]) {
    rising.startAt(x);
    for (const n of [0, 5, 3.5, 12, 13, 1, 400.25, 1e6]) {
      t.true(Math.abs(rising.logAt(n) - (gammaln(x + n) - gammaln(x))) < 1e-6, `${x}, ${n}`);
    }
  }
});

test('it keeps its digits where that difference would lose them', (t) => {
  const rising = new RisingFactorial();
  rising.startAt(1e15);
  t.true(Math.abs(rising.logAt(100) - 100 * Math.log(1e15)) < 1e-9);
});

test("a band's mixture gives the splits of a total a probability of 1", (t) => {
  const model = new BandModel();
  model.set(Float64Array.of(0.4, -1, -2, 0.3, -0.5, -1, -2), 2 ** SLOTS - 1);
  for (const total of [1, 2, 30]) {
    let sum = 0;
    for (let inP = 0; inP <= total; inP++) {
      const orders = gammaln(total + 1) - gammaln(inP + 1) - gammaln(total - inP + 1);
      sum += Math.exp(orders + model.row(inP, total - inP));
    }
    t.true(Math.abs(sum - 1) < 1e-6);
  }
});

test("merging rows keeps each band's symbols and events", (t) => {
  const totals = (rows: Float64Array) =>
    [0, 1, 2].map((column) =>
      Math.round(
        rows.reduce(
          (sum, symbols, at) =>
            at % 3 === 2 ? sum + symbols * (column === 2 ? 1 : rows[at - 2 + column]) : sum,
          0,
        ),
      ),
    );
  t.true(pair.bands.some(({ rows, mergedRows }) => mergedRows.length < rows.length));
  for (const { rows, mergedRows } of pair.bands) t.deepEqual(totals(mergedRows), totals(rows));
});

test("every shape's gradient and curvature match finite differences", (t) => {
  const step = 1e-5;
  for (const shape of [NO_CHANGE, ...SHAPES]) {
    const posterior = new ShapePosterior(pair, shape, new BandModel());
    const { size } = posterior;
    const at = (coefficients: Float64Array) => {
      const [gradient, precision] = [new Float64Array(size), new Float64Array(size * size)];
      posterior.differentiate(coefficients, gradient, precision);
      return { value: posterior.logDensity(coefficients), gradient, precision };
    };
    const agrees = (exact: number, above: number, below: number) =>
      Math.abs(exact - (above - below) / (2 * step)) < 1e-3 * (1 + Math.abs(exact));
    const point = new Float64Array(size).map(() => 0.3 * normal(random));
    const here = at(point);
    for (let i = 0; i < size; i++) {
      const [above, below] = [step, -step].map((move) => at(point.with(i, point[i] + move)));
      t.true(agrees(here.gradient[i], above.value, below.value), `${shape.name}, ${i}`);
      for (let j = 0; j <= i; j++) {
        t.true(
          agrees(-here.precision[i * size + j], above.gradient[j], below.gradient[j]),
          `${shape.name}, ${i}, ${j}`,
        );
      }
    }
  }
});
