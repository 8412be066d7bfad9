// `estimate` on large files, beside DuckDB. Arguments choose among flights, json, csv, log and tiny.
// PYTHON must name a Python that has duckdb.
import { existsSync, mkdirSync } from 'node:fs';
import { CLI } from '../test/support/cli.js';
import { BASELINE_CLI, millionSymbols, reportCosts, ROUNDS, timed } from './support/commands.js';
import { bothQueries, duckdb, forBothQueries, tableOf } from './support/duckdb.js';
import { alternate, type Target } from './support/compare.js';
import { trafficFile, WINDOW_MS, type Traffic } from './support/traffic.js';

const [LONG, SHORT] = [millionSymbols(3), millionSymbols(1)];
const TINY = { windows: 1, eventsPerWindow: 100, distinct: 50 };
const FLIGHTS = 'node_modules/vega-datasets/data/flights-3m.parquet';

/** A trial that must print a JSON line for each window, with the right distinct count. */
const trial = (traffic: Traffic, run: () => ReturnType<typeof timed>) => async () => {
  const cost = await run();
  const counts = cost.stdout.split('\n', traffic.windows).map((line) => JSON.parse(line).distinct);
  if (counts.some((count) => count !== traffic.distinct)) {
    throw new Error(`A trial counted ${counts}, not ${traffic.distinct}.`);
  }
  return cost;
};

function estimate(
  traffic: Traffic,
  kind: 'jsonl' | 'csv' | 'log',
  { more = [] as string[], cli = CLI, threads = '' } = {},
) {
  const flags = ['--time', 'time', '--window', `${WINDOW_MS}ms`, '--json', ...more];
  const command = [`PML_STREAM_THREADS=${threads}`, process.execPath, cli, 'estimate'];
  const input = [trafficFile(traffic, kind), '--field', kind === 'log' ? 'ip' : 'source'];
  return trial(traffic, () => timed('env', [...command, ...input, ...flags]));
}

function peersOn(traffic: Traffic, kind: 'jsonl' | 'csv') {
  const others = kind === 'csv' ? ['method', 'url', 'status', 'bytes', 'agent'] : [];
  const types = Object.fromEntries(['source', ...others].map((name) => [name, 'VARCHAR']));
  const table = tableOf(trafficFile(traffic, kind), { time: 'BIGINT', ...types });
  const events = `SELECT time // ${WINDOW_MS} AS w, source AS symbol FROM ${table}`;
  return {
    ...bothQueries(events, 'w', (sql) => trial(traffic, () => duckdb(`${sql} ORDER BY w`))),
    ...baselineOn(traffic, kind),
  };
}

function baselineOn(traffic: Traffic, kind: 'jsonl' | 'csv' | 'log') {
  return BASELINE_CLI
    ? { 'The baseline build': estimate(traffic, kind, { cli: BASELINE_CLI }) }
    : {};
}

/** Three million real flights (U.S. Bureau of Transportation Statistics), by origin and 30 days. */
async function flights(kind: 'jsonl' | 'csv') {
  const file = `.cache/bench/flights.${kind}`;
  const format = kind === 'csv' ? 'csv' : 'json';
  mkdirSync('.cache/bench', { recursive: true });
  if (!existsSync(file)) await duckdb(`COPY (FROM '${FLIGHTS}') TO '${file}' (FORMAT ${format})`);
  const others = kind === 'csv' ? { delay: 'VARCHAR', distance: 'VARCHAR' } : {};
  const last = kind === 'csv' ? { destination: 'VARCHAR' } : {};
  const table = tableOf(file, { date: 'TIMESTAMP', ...others, origin: 'VARCHAR', ...last });
  const events = `SELECT epoch_ms(date) // ${30 * 86_400_000} AS w, origin AS symbol FROM ${table}`;
  const flags = ['--field', 'origin', '--time', 'date', '--window', '30d', '--json'];
  return {
    'pml-stream': () => timed(process.execPath, [CLI, 'estimate', file, ...flags]),
    ...bothQueries(events, 'w', (sql) => () => duckdb(sql)),
  };
}

const COMPARISONS = {
  'flights as JSON': () => flights('jsonl'),
  'flights as CSV': () => flights('csv'),
  json: () => ({
    'pml-stream': estimate(LONG, 'jsonl'),
    'With --bursts ignore': estimate(LONG, 'jsonl', { more: ['--bursts', 'ignore'] }),
    'On one thread': estimate(LONG, 'jsonl', { threads: '1' }),
    ...peersOn(LONG, 'jsonl'),
  }),
  csv: () => ({ 'pml-stream': estimate(SHORT, 'csv'), ...peersOn(SHORT, 'csv') }),
  log: () => ({
    'pml-stream': estimate(SHORT, 'log'),
    'The same events as JSON': estimate(SHORT, 'jsonl'),
    ...baselineOn(SHORT, 'log'),
  }),
  tiny: () => ({ 'pml-stream': estimate(TINY, 'jsonl'), ...baselineOn(TINY, 'jsonl') }),
};
const TARGETS: Record<string, Target> = {
  ...forBothQueries({ atLeast: 0.8 }),
  'The same events as JSON': { atLeast: 0.8 },
};

const chosen = process.argv.slice(2);
for (const [name, trials] of Object.entries(COMPARISONS)) {
  if (chosen.length > 0 && !chosen.includes(name.split(' ')[0])) continue;
  console.log(name);
  // A short run is noisier, and costs little to repeat.
  const rounds = name === 'tiny' ? 5 * ROUNDS.rounds : ROUNDS.rounds;
  // The first round brings the file into memory, which would fall on one trial alone.
  reportCosts(await alternate(await trials(), { rounds, warmUps: 1 }), TARGETS);
}
