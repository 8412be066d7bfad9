import test from 'ava';
import { seededRandom } from '../../src/estimation/profile/random.js';
import { estimate, fitProfile } from '../../src/estimation/properties/estimate.js';
import { tabledCandidates } from '../../src/estimation/smooth/prior-table.js';
import { splitSample } from '../../src/estimation/smooth/sample.js';
import { draw, uniform, zipf } from './properties/populations.js';

const random = seededRandom(1);
const PROFILES = [zipf(12), zipf(300), zipf(5000), uniform(10), uniform(200)].flatMap(
  (population) => [40, 150, 400].map((events) => draw(population, events, random)),
);

test('the table and the search find the same posterior', (t) => {
  const tabled = PROFILES.filter((profile) => {
    const sample = splitSample(profile, 0);
    return sample.lightSymbols > 0 && tabledCandidates(sample);
  });
  t.true(tabled.length >= 12);
  for (const profile of tabled) {
    const { value } = estimate(profile).entropy;
    // A weight this near to 1 changes nothing, except that no table takes it.
    const searched = estimate(profile, { symbolWeight: 1 + 1e-9 }).entropy;
    const halfWidth = searched.value - searched.lower;
    t.true(
      Math.abs(value - searched.value) < 0.25 * halfWidth,
      `${value}, ${searched.value} ± ${halfWidth}`,
    );
  }
});

test('an estimate does not depend on those made before it', (t) => {
  const forwards = PROFILES.map((profile) => estimate(profile));
  t.deepEqual(
    PROFILES.toReversed()
      .map((profile) => estimate(profile))
      .reverse(),
    forwards,
  );
});

test('a fit that is kept is not changed by those made after it', (t) => {
  const fits = PROFILES.map((profile) => {
    const fit = fitProfile(profile);
    estimate(PROFILES[4]);
    return fit;
  });
  t.deepEqual(
    fits.map((fit) => fit.renyiEntropy(1)),
    PROFILES.map((profile) => estimate(profile).entropy),
  );
});
