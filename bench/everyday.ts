// The work that users bring most: many ordinary windows, many groups, and common formats.
// Arguments choose among real, groups, tiny, hopping, top, decoding, parquet and kafka.
// PYTHON must name a Python that has duckdb.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { buildRelease } from '../scripts/release/build.js';
import { seededRandom } from '../src/estimation/profile/random.js';
import { CLI } from '../test/support/cli.js';
import { millionSymbols, reportCosts, timed } from './support/commands.js';
import { alternate, ratioOf, report } from './support/compare.js';
import { bothQueries, copyTo, duckdb, forBothQueries } from './support/duckdb.js';
import { trafficFile } from './support/traffic.js';

const SHARED = process.env.SHARED ?? '../shared';
const ROUNDS = Number(process.env.ROUNDS ?? 3);
const RELEASE = 'a9c65fd';
const OUTPUT = '.cache/bench/everyday.out';
const START_SECONDS = Date.UTC(2026, 0, 1) / 1000;

/** The path of a file that is written once, and kept for later runs. */
function cached(name: string, contents: () => string | Buffer): string {
  const path = `.cache/bench/${name}`;
  if (existsSync(path)) return path;
  writeFileSync(`${path}.part`, contents());
  renameSync(`${path}.part`, path);
  return path;
}

const unpacked = (stream: string) =>
  gunzipSync(readFileSync(`${SHARED}/incidents/streams/${stream}.tsv.gz`));

const table = (header: string, rows: number, rowOf: (row: number) => unknown[]) =>
  [header, ...Array.from({ length: rows }, (_, row) => rowOf(row).join()), ''].join('\n');

/** The command writes its records to a file, as DuckDB does. */
const command = (args: string[], cli = CLI) =>
  timed('sh', ['-c', `"$@" >${OUTPUT}`, '-', process.execPath, cli, ...args, '--json']);

const estimate = (file: string, field: string, window: string) => [
  ...['estimate', file, '--field', field],
  ...['--time', 'time', '--window', window],
];

/** The release is so slow at this work that it runs once. */
async function besideRelease(args: string[], atLeast: number): Promise<void> {
  const release = await command(args, `${await buildRelease(RELEASE)}/dist/bin/main.js`);
  const { ours } = await alternate({ ours: () => command(args) }, { rounds: ROUNDS, warmUps: 0 });
  reportCosts(
    { 'pml-stream': ours, [RELEASE]: ours.map(() => release) },
    { [RELEASE]: { atLeast } },
  );
}

function otherBenchmark(name: string, ...args: string[]): void {
  const options = [...process.execArgv, `bench/${name}.ts`, ...args];
  const env = { ...process.env, ROUNDS: String(ROUNDS) };
  if (spawnSync(process.execPath, options, { stdio: 'inherit', env }).status !== 0)
    process.exitCode = 1;
}

const BENCHMARKS = {
  /** The first field of three real streams, in their own windows. */
  async real() {
    for (const stream of ['darpa-1', 'blog', 'tweets-1']) {
      const about = readFileSync(`${SHARED}/incidents/streams/${stream}.json`, 'utf8');
      const { fields, windowSeconds } = JSON.parse(about);
      const file = cached(`${stream}.tsv`, () => unpacked(stream));
      const columns = `time: 'BIGINT', ${fields.map((name: string) => `${name}: 'VARCHAR'`)}`;
      const events = `SELECT time // ${windowSeconds} AS w, ${fields[0]} AS symbol
        FROM read_csv('${file}', header = true, auto_detect = false, delim = '\t', columns = {${columns}})`;
      const trials = {
        'pml-stream': () => command(estimate(file, fields[0], `${windowSeconds}s`)),
        ...bothQueries(events, 'w', (sql) => copyTo(OUTPUT, `${sql} ORDER BY w`)),
      };
      console.log(` ${stream}`);
      reportCosts(await alternate(trials, { rounds: ROUNDS }), forBothQueries({ atLeast: 0.25 }));
    }
  },
  /** 1,000 groups, each with 300 events of its own 2,000 symbols in each of 6 windows. */
  groups() {
    const random = seededRandom(1);
    const file = cached('groups.csv', () =>
      table('time,group,symbol', 6 * 300_000, (row) => [
        START_SECONDS + Math.floor(row / 5000),
        `g${row % 1000}`,
        `s${Math.floor(2000 ** random())}`,
      ]),
    );
    const pipeline = cached('groups.yaml', () =>
      JSON.stringify({
        name: 'groups',
        source: { topic: 'events', time: { field: 'time' } },
        window: { size: '1m' },
        groupBy: 'group',
        fields: { symbol: 'symbol' },
        alerts: [{ name: 'unusual', field: 'symbol', anomaly: true }],
      }),
    );
    return besideRelease(['run', pipeline, '--input', file], 10);
  },
  /** 5,000 windows of three events. */
  tiny() {
    const random = seededRandom(1);
    const file = cached('tiny.csv', () =>
      table('time,symbol', 15_000, (row) => [
        START_SECONDS + 20 * row,
        `s${Math.floor(5 * random())}`,
      ]),
    );
    return besideRelease(estimate(file, 'symbol', '1m'), 10);
  },
  /** The blog's first 60,000 requests, in windows of an hour every ten minutes, with drift. */
  hopping() {
    const file = cached('blog-start.tsv', () =>
      unpacked('blog').toString().split('\n', 60_001).join('\n'),
    );
    return besideRelease(
      [...estimate(file, 'client', '1h'), '--every', '10m', '--drift', 'previous'],
      3,
    );
  },
  top: () => otherBenchmark('many-groups', 'top'),
  decoding: () => otherBenchmark('decode', 'json'),
  /** Two million rows. */
  async parquet() {
    const csv = trafficFile(millionSymbols(1), 'csv');
    const parquet = csv.replace(/csv$/, 'parquet');
    if (!existsSync(parquet)) await duckdb(`COPY (FROM '${csv}') TO '${parquet}' (FORMAT parquet)`);
    const trial = (file: string) => async () =>
      (await command(estimate(file, 'source', '1m'))).cpuSeconds;
    const cpu = await alternate({ parquet: trial(parquet), csv: trial(csv) }, { rounds: ROUNDS });
    report('  Times the rate of our CSV, in CPU time', ratioOf(cpu.csv, cpu.parquet), {
      atLeast: 1,
    });
  },
  kafka: () => otherBenchmark('kcat', 'run'),
};

mkdirSync('.cache/bench', { recursive: true });
const chosen = process.argv.slice(2);
for (const [name, run] of Object.entries(BENCHMARKS)) {
  if (chosen.length > 0 && !chosen.includes(name)) continue;
  console.log(name);
  await run();
}
