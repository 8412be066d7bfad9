import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { stringify } from 'yaml';
import { runCli, startCli, type Running, type RunOptions } from './cli.js';
import { BROKERS, eventually, uniqueName } from './kafka.js';

const folder = mkdtempSync(join(tmpdir(), 'pml-stream-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));

export function scratchFile(extension: string, content: string | Uint8Array): string {
  const path = join(folder, `${uniqueName('file')}.${extension}`);
  writeFileSync(path, content);
  return path;
}

export const jsonLines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');
export const parseLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

const runs: Running[] = [];

/** Starts `run` on a pipeline given as an object. */
export function startRun(pipeline: object, args: string[] = [], options?: RunOptions) {
  const path = scratchFile('yaml', stringify(pipeline));
  const run = startCli(['run', path, '--port', '0', '--quiet', ...args], options);
  runs.push(run);
  return run;
}

/** A run that a failed test left behind would keep its file from ending. */
export async function killRuns(): Promise<void> {
  await Promise.all(runs.splice(0).map((run) => run.stop('SIGKILL')));
}

/** A topic's records as `tail` decodes them, once there are at least so many. */
export function tailUntil(topic: string, atLeast: number, brokers = BROKERS) {
  return eventually(async () => {
    const args = ['tail', topic, '--brokers', brokers, '--from-beginning', '--exit', '--json'];
    const records = parseLines((await runCli(args)).stdout);
    return records.length >= atLeast && records;
  }, 120_000);
}

/** A topic's committed records, as librdkafka reads them: key and value in hexadecimal. */
export async function committedBytes(topic: string, brokers = BROKERS): Promise<string[]> {
  const args = ['-C', '-q', '-e', '-b', brokers, '-t', topic, '-f', '%K %S\n%k%s'];
  const settings = ['isolation.level=read_committed', 'fetch.wait.max.ms=50'];
  const { stdout } = await promisify(execFile)(
    'kcat',
    [...args, ...settings.flatMap((s) => ['-X', s])],
    {
      encoding: 'buffer',
      maxBuffer: 2 ** 30,
      timeout: 90_000,
    },
  );
  const records: string[] = [];
  for (let at = 0; at < stdout.length;) {
    const keyAt = stdout.indexOf('\n', at) + 1;
    const [keyBytes, valueBytes] = stdout.toString('latin1', at, keyAt).split(' ').map(Number);
    const valueAt = keyAt + Math.max(0, keyBytes);
    at = valueAt + Math.max(0, valueBytes);
    records.push(
      `${stdout.toString('hex', keyAt, valueAt)} ${stdout.toString('hex', valueAt, at)}`,
    );
  }
  return records;
}
