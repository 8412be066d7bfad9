// Weekly routes, from the 20,000 flights of `npm start`, against the 3 million that they came from.
import { readFileSync } from 'node:fs';
import { type Flight, readFirstQuarter, SAMPLE_FILE } from '../../scripts/start/flights.js';
import { compareWithFull } from './sampled-windows.js';
import { groupBy, profileOfSymbols, requireAtMost } from './support.js';

const WEEK_MS = 7 * 86_400_000;

/** Pearson's statistic over its degrees of freedom: near 1 if every group was sampled alike. */
function unevenness(keyOf: (flight: Flight) => string | number): number {
  const kept = groupBy(sample, keyOf);
  const groups = [...groupBy(quarter, keyOf)].filter(([, all]) => all.length * sampleRate >= 2);
  let sum = 0;
  for (const [key, { length }] of groups) {
    const expected = length * sampleRate;
    sum += ((kept.get(key)?.length ?? 0) - expected) ** 2 / (expected * (1 - sampleRate));
  }
  return sum / (groups.length - 1);
}

const rows = JSON.parse(readFileSync(SAMPLE_FILE, 'utf8')) as {
  date: string;
  origin: string;
  destination: string;
}[];
const sample = rows.map(({ date, origin, destination }): Flight => {
  return { timeMs: Date.parse(`${date} UTC`), route: origin + destination };
});
const quarter = await readFirstQuarter();
const sampleRate = sample.length / quarter.length;
console.log(`${sample.length} of the first quarter's ${quarter.length} flights: ${sampleRate}`);

const identityOf = ({ timeMs, route }: Flight): string => `${timeMs} ${route}`;
const missing = new Set(sample.map(identityOf));
for (const flight of quarter) missing.delete(identityOf(flight));
requireAtMost('Share of the sample not in the full file', missing.size / sample.length, 0.01);
requireAtMost(
  'Unevenness over days',
  unevenness(({ timeMs }) => Math.floor(timeMs / 86_400_000)),
  1.5,
);
requireAtMost(
  'Unevenness over routes',
  unevenness(({ route }) => route),
  1.1,
);
console.log();

const weekOf = ({ timeMs }: Flight): number => Math.floor(timeMs / WEEK_MS);
const routesOf = (flights: Flight[]) => profileOfSymbols(flights.map(({ route }) => route));
const fullWeeks = groupBy(quarter, weekOf);
const weeks = [...groupBy(sample, weekOf)].map(([week, flights]) => {
  return { full: routesOf(fullWeeks.get(week)!), sample: routesOf(flights) };
});
compareWithFull(weeks, sampleRate);
