import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, openSync, statSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { PmlError } from '../../common/errors.js';
import type { RecordBatch } from '../../common/records.js';
import { threadCount } from '../../common/threads.js';
import type { EventSpec } from '../../input/config.js';
import { checkPaths, withFile } from '../../input/files/open.js';
import { readEventFile } from '../../input/files/read.js';
import type { FilePart, Reading } from '../../input/files/reading.js';
import { openRecords } from '../../input/files/records.js';
import { timesOnly } from '../../input/times-only.js';
import { replay } from '../../pipeline/runtime/replay.js';
import { WorkerSolver } from '../../pipeline/runtime/workers/worker-solver.js';
import { inFile, type Example } from '../../stream/alerts/record.js';
import { readFiles } from '../estimate/read-files.js';
import { fileProgress } from '../terminal/progress.js';
import { choose } from '../watch/choose.js';
import { quantile, timesOf } from '../watch/pace.js';
import { sliceOf } from '../watch/sample.js';
import type { EventLog } from './log.js';

const SAMPLE = { runs: 48, runLength: 200 };
/** Solving is about a third of the work, so more threads would wait. */
const MAX_SOLVERS = 2;

export async function openFiles(given: readonly string[]): Promise<EventLog> {
  checkPaths(given);
  const names = new Map<string, string>();
  for (const name of given) names.set(await rereadable(name), name);
  const paths = [...names.keys()];
  const first = given[0] === '-' ? 'standard input' : basename(given[0]);
  const label = given.length > 1 ? `${first} and ${given.length - 1} more` : first;
  return {
    label,
    topic: /^\w[\w-]{0,99}/.exec(basename(given[0]))?.[0] ?? 'events',

    async choose(spec, flags) {
      const { runs, reading, records } = await sampleOf(paths, spec);
      if (!reading) throw new PmlError(`There are no events in ${label}.`);
      const sampled = { topic: label, records, recordsIn: () => records };
      const choices = await choose(runs, sampled, readAs(spec, reading), flags, true);
      const { time, unnest, format } = choices.spec.source;
      // Each file has its own header, and `send` makes JSON of rows, so neither format is stated.
      const isLines = format !== 'csv' && format !== 'json';
      const source = { ...spec.source, time, unnest, ...(isLines && { format }) };
      return { ...choices, spec: { ...choices.spec, source } };
    },

    // Rotated logs are seldom named in the order of time.
    async prepare(spec) {
      const startsMs = new Map<string, number>();
      for (const path of paths.length > 1 ? paths : []) {
        for await (const batch of readEventFile(path, timesOnly(spec))) {
          startsMs.set(path, quantile(timesOf(batch).slice(0, 9), 0.5) ?? 0);
          break;
        }
      }
      paths.sort((a, b) => (startsMs.get(a) ?? 0) - (startsMs.get(b) ?? 0));
    },

    async *scan(spec) {
      for (const path of paths) {
        yield* readEventFile(path, spec, { onProgress: fileProgress().onProgress });
      }
    },

    async replay(config, spec, observer) {
      const starts: { file: string; after: number }[] = [];
      const onFile = (path: string, after: number): void =>
        void starts.push({ file: names.get(path)!, after });
      const locate = (_: number, offset: number): Example => {
        const { file, after } = starts.findLast((start) => start.after < offset)!;
        return inFile(file, offset - after);
      };
      // This thread has enough to do with counting and judging.
      const solver = new WorkerSolver(Math.min(Math.max(threadCount() - 1, 1), MAX_SOLVERS));
      await replay(config, readFiles(paths, spec, { onFile }), observer, {
        solver,
        locate,
      }).finally(() => solver.close());
    },

    async *recordsWith(examples, spec) {
      for (const path of paths) {
        const wanted = examples.filter(({ file }) => file === names.get(path));
        const lastLine = Math.max(...wanted.map(({ line }) => line!));
        for await (const { records, reading } of wanted.length > 0 ? partsOf(path, spec) : []) {
          yield { records, spec: readAs(spec, reading), wanted };
          if (records.offsets[records.length - 1] >= lastLine) break;
        }
      }
    },

    close: () => Promise.resolve(),
  };
}

/** A pipe is copied to a file with no name, which goes with the process however that ends. */
async function rereadable(path: string): Promise<string> {
  if (path !== '-' && !statSync(path).isFIFO()) return path;
  const copy = join(tmpdir(), `pml-stream-${randomUUID()}`);
  const fd = openSync(copy, 'wx+', 0o600);
  unlinkSync(copy);
  const input = path === '-' ? process.stdin : createReadStream(path);
  await pipeline(input, createWriteStream('', { fd, autoClose: false }));
  return `/dev/fd/${fd}`;
}

function partsOf(path: string, spec: EventSpec): AsyncIterable<FilePart> {
  return withFile(path, { onProgress: fileProgress().onProgress }, async function* (file) {
    yield* (await openRecords(file, spec, null, {})).parts;
  });
}

function readAs(spec: EventSpec, reading: Reading): EventSpec {
  const { pattern, unnest, time, filter } = spec.source;
  return { ...spec, source: { pattern, unnest, time, filter, ...reading } };
}

/** Runs of records that are spread evenly over all that is laid out as the first record is. */
async function sampleOf(
  paths: readonly string[],
  spec: EventSpec,
): Promise<{ runs: RecordBatch[]; reading?: Reading; records: number }> {
  let runs: RecordBatch[] = [];
  let first: Reading | undefined;
  let [passed, next, stride] = [0, 0, SAMPLE.runLength];
  for (const path of paths) {
    for await (const { reading, records } of partsOf(path, spec)) {
      if (records.length === 0 || JSON.stringify(reading) !== JSON.stringify((first ??= reading)))
        continue;
      for (; next < passed + records.length; next += stride) {
        const from = next - passed;
        runs.push(sliceOf(records, from, Math.min(from + SAMPLE.runLength, records.length)));
        if (runs.length > SAMPLE.runs)
          [runs, stride] = [runs.filter((_, at) => at % 2 === 0), 2 * stride];
      }
      passed += records.length;
    }
  }
  return { runs, reading: first, records: passed };
}
