import gammaln from '@stdlib/math-base-special-gammaln';
import test from 'ava';
import { fitSmooth } from '../../src/estimation/smooth/fit.js';
import { Kernel } from '../../src/estimation/smooth/kernel.js';
import type { Profile } from '../../src/estimation/profile/profile.js';
import { seededRandom } from '../../src/estimation/profile/random.js';
import { draw, population, zipf } from './properties/populations.js';

const poisson = (m: number, rate: number) => Math.exp(m * Math.log(rate) - rate - gammaln(m + 1));
const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);

test('the kernel is Poisson, summed over each row', (t) => {
  const column = new Kernel([0, 1, 4], 0).columnsOf([2.5]);
  const expected = [poisson(0, 2.5), poisson(1, 2.5), sum([2, 3, 4].map((m) => poisson(m, 2.5)))];
  t.true(expected.every((chance, row) => Math.abs(column[row] - chance) < 1e-14));
});

test('with a sample rate the kernel is binomial', (t) => {
  const column = new Kernel([0, 1, 2, 3, 9], 0.25).columnsOf([3 * 0.25]);
  t.true([27, 27, 9, 1, 0].every((ways, row) => Math.abs(column[row] - ways / 64) < 1e-14));
});

const random = seededRandom(1);
// prettier-ignore
const PROFILES: Record<string, Profile> = {
  'a power law': draw(zipf(5000), 10_000, random),
  'five steps, which no family has': draw(population([0.2, 1, 3, 8, 18].map((w) => [w, 1e5])), 3e6, random),
  'counts that no mixture explains': [[1, 50], [4, 900], [20, 300]],
  'a few symbols, which need no optimum': [[1, 3], [2, 1], [5, 2], [17, 1], [60, 1]],
};

for (const [name, profile] of Object.entries(PROFILES)) {
  test(`no mixture that EM finds beats the fit by more than its gap, on ${name}`, (t) => {
    const { sample, light: levels, gap } = fitSmooth(profile);
    const light = levels.list();
    const counts = [...sample.counts].slice(1);
    const ends = sample.kernel.rowEnds;
    const columnOf = (rate: number): number[] => {
      const chances = counts.map((_, row) => {
        const length = ends[row + 1] - ends[row];
        return sum(Array.from({ length }, (_, i) => poisson(ends[row] + 1 + i, rate)));
      });
      return chances.map((chance) => chance / sum(chances));
    };
    const mix = (columns: number[][], weights: number[]) =>
      counts.map(
        (_, row) => sum(columns.map((column, i) => column[row] * weights[i])) / sum(weights),
      );
    const logLikelihood = (shares: number[]) => sum(counts.map((n, j) => n * Math.log(shares[j])));

    const columns = [...light.map(({ rate }) => rate), 0.001, 0.01, 0.1].map(columnOf);
    const fitted = [...light.map(({ symbols, unseen }) => symbols - unseen), 0, 0, 0];
    let weights = fitted.map((weight) => weight + 0.01);
    for (let step = 0; step < 1500; step++) {
      const shares = mix(columns, weights);
      weights = weights.map(
        (w, i) => w * sum(counts.map((n, j) => (n * columns[i][j]) / shares[j])),
      );
      const total = sum(weights);
      weights = weights.map((weight) => weight / total);
    }
    const gain = logLikelihood(mix(columns, weights)) - logLikelihood(mix(columns, fitted));
    t.true(gain > 0 && gain <= gap + 0.01, `EM gained ${gain}, and the gap is ${gap}`);
    t.true(gap < 20);
  });
}
