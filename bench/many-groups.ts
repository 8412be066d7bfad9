// A result for each of very many addresses, beside DuckDB. PYTHON must name a Python that has duckdb.
// Arguments choose among top, all, growth and memory.
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { seededRandom } from '../dist/estimation/profile/random.js';
import { createDecoder } from '../dist/input/decoder.js';
import { createWindows } from '../dist/stream/windows/create.js';
import { CLI } from '../test/support/cli.js';
import { reportCosts, ROUNDS, timed } from './support/commands.js';
import { alternate, ratioOf, report } from './support/compare.js';
import { bothQueries, copyTo, forBothQueries, tableOf } from './support/duckdb.js';
import { recordBatches } from './support/in-memory.js';
import { addressOf, WINDOW_MS } from './support/traffic.js';

const START_MS = Date.UTC(2025, 0, 1);
const OUTPUT = '.cache/bench/groups.out';

/** Five logins for each address on average. Most try a few accounts of their own, and a few try very many. */
function logins(groups: number): (index: number) => string {
  const random = seededRandom(1);
  return (index) => {
    const group = Math.floor(random() < 0.7 ? groups * random() : groups ** random());
    const account =
      random() < 0.7 ? 4 * group + Math.floor(4 * random() ** 3) : Math.floor(1e6 ** random());
    const time = START_MS + Math.floor((index * WINDOW_MS) / (5 * groups));
    return JSON.stringify({ time, ip: addressOf(group), account: `user${account}` });
  };
}

function fileOf(groups: number): string {
  const path = `.cache/bench/logins-of-${groups}.jsonl`;
  if (existsSync(path)) return path;
  const lineOf = logins(groups);
  mkdirSync('.cache/bench', { recursive: true });
  writeFileSync(
    `${path}.part`,
    Array.from({ length: 5 * groups }, (_, at) => `${lineOf(at)}\n`).join(''),
  );
  renameSync(`${path}.part`, path);
  return path;
}

/** Writes its records to a file, as the peer does, and its peak memory in KiB to standard output. */
function estimate(groups: number, ...flags: string[]) {
  const peak = `data:text/javascript,process.on('exit',()=>process.stderr.write(process.resourceUsage().maxRSS+' '))`;
  const options = [
    '--field',
    'account',
    '--group-by',
    'ip',
    '--time',
    'time',
    '--window',
    '1m',
    '--json',
  ];
  const command = [
    process.execPath,
    '--import',
    peak,
    CLI,
    'estimate',
    fileOf(groups),
    ...options,
    ...flags,
  ];
  return () => timed('sh', ['-c', `"$@" 2>&1 >${OUTPUT}`, '-', ...command]);
}

function peers(groups: number, end: string) {
  const table = tableOf(fileOf(groups), { time: 'BIGINT', ip: 'VARCHAR', account: 'VARCHAR' });
  const events = `SELECT time // ${WINDOW_MS} AS w, ip, account AS symbol FROM ${table}`;
  return bothQueries(events, 'w, ip', (sql) => copyTo(OUTPUT, `${sql} ${end}`));
}

const BENCHMARKS = {
  async top() {
    const trials = {
      'pml-stream --top 100': estimate(200_000, '--top', '100'),
      ...peers(200_000, 'ORDER BY "distinct" DESC, ip LIMIT 100'),
    };
    reportCosts(await alternate(trials, ROUNDS), forBothQueries({ atLeast: 0.6 }));
  },
  async all() {
    const trials = { 'pml-stream': estimate(200_000), ...peers(200_000, 'ORDER BY ip') };
    reportCosts(await alternate(trials, ROUNDS), forBothQueries({ atLeast: 1 / 15 }));
  },
  async growth() {
    const trials = {
      few: estimate(100_000, '--top', '100'),
      many: estimate(1_000_000, '--top', '100'),
    };
    const { few, many } = await alternate(trials, {
      ...ROUNDS,
      rounds: Math.min(ROUNDS.rounds, 3),
    });
    for (const [name, valueOf] of Object.entries({
      time: ({ wallSeconds }) => wallSeconds,
      'peak memory': ({ stdout }) => Number(stdout.trim().split(/\s/).at(-1)),
    })) {
      report(
        `  Ten times the groups, times the ${name}`,
        ratioOf(many.map(valueOf), few.map(valueOf)),
        { atMost: 10 },
      );
    }
  },
  /** By the runtime's own books, for a million addresses that each try two accounts in three logins. */
  async memory() {
    const groups = 1_000_000;
    const decoder = await createDecoder({
      source: {},
      fields: { account: 'account' },
      groupBy: 'ip',
    });
    const used = async () => {
      // Buffers are freed a moment after the collection that finds them.
      for (let pass = 0; pass < 3; pass++)
        await new Promise((done) => setTimeout(done, 50, globalThis.gc!()));
      return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
    };
    const before = await used();
    const windows = createWindows({ fields: ['account'], publish: { top: 1, isJudged: false } });
    const loginOf = (at: number) =>
      `{"ip":"${addressOf(at % groups)}","account":"user${at % (2 * groups)}"}`;
    for (const records of recordBatches(3 * groups, loginOf))
      windows.push(await decoder.decode(records));
    report('  Bytes for a small group', ((await used()) - before) / groups, { atMost: 150 });
    if (windows.finish().profiles[0].flags.length > 0)
      throw new Error('The groups did not all fit.');
  },
};

const chosen = process.argv.slice(2);
for (const [name, run] of Object.entries(BENCHMARKS)) {
  if (chosen.length > 0 && !chosen.includes(name)) continue;
  console.log(name);
  await run();
}
