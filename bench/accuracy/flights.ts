// Weekly routes, from the 20,000 flights of `npm start`, against the 3 million that they came from.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { compareWithFull } from './sampled-windows.js';
import { groupBy, profileOfSymbols, requireAtMost, vegaFile } from './support.js';

const WEEK_MS = 7 * 86_400_000;
const QUARTER_END_MS = Date.UTC(2001, 3, 1);

interface Flight {
  timeMs: number;
  route: string;
}

async function readFirstQuarter(): Promise<Flight[]> {
  const file = await asyncBufferFromFile(fileURLToPath(vegaFile('flights-3m.parquet')));
  const columns = ['date', 'origin', 'destination'];
  const flights: Flight[] = [];
  let rowStart = 0;
  for (const group of (await parquetMetadataAsync(file)).row_groups) {
    const rowEnd = rowStart + Number(group.num_rows);
    for (const row of await parquetReadObjects({ file, compressors, columns, rowStart, rowEnd })) {
      const timeMs = (row.date as Date).getTime();
      if (timeMs < QUARTER_END_MS) flights.push({ timeMs, route: row.origin + row.destination });
    }
    rowStart = rowEnd;
  }
  return flights;
}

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

const rows = JSON.parse(readFileSync(vegaFile('flights-20k.json'), 'utf8')) as {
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
