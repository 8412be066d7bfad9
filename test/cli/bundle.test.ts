// The command that users get is a bundle with a loader of its own, so what it loads late is run here.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { MessageChannel, Worker } from 'node:worker_threads';
import test from 'ava';
import { settingNames } from '../../src/common/setting-names.js';
import { estimate as estimateProfile } from '../../src/estimation/properties/estimate.js';
import { fileOf, raw } from '../input/support.js';
import { run } from '../support/cli.js';
import { needs, PYTHON } from '../support/needs.js';

const BUNDLE = 'dist/bin/main.js';
const LOADER = resolve('dist/bin/loader.cjs');
const { BYTECODE, CHUNKS, scriptOf } = createRequire(import.meta.url)(LOADER);

async function estimate(command: string[], args: string[], threads = '') {
  const env = { PML_STREAM_THREADS: threads };
  const all = [...command, 'estimate', ...args, '--json'];
  const { code, stdout, stderr } = await run(process.execPath, all, { env });
  if (code !== 0) throw new Error(stderr);
  return stdout;
}

async function assertCounts(t, args: string[], events: number, distinct: number) {
  t.like(JSON.parse(await estimate([BUNDLE], args)), { events, distinct });
}

test('another encoding, Protobuf and a slow pattern are read', async (t) => {
  await assertCounts(t, [fileOf(raw('\xe9\n\xe8\n\xe9\n')), '--encoding', 'windows-1252'], 3, 2);
  const schema = fileOf('syntax = "proto3"; message Edit { string u = 1; }', '.proto');
  const messages = fileOf('\x03\n\x01a\x03\n\x01b\x03\n\x01a');
  await assertCounts(t, [messages, '--schema', schema, '--field', 'u'], 3, 2);
  const lines = fileOf(`a\naa\n${'a'.repeat(40)}!\n`);
  await assertCounts(t, [lines, '--pattern', '^(?<u>(a+)+)$', '--field', 'u'], 2, 2);
});

needs('python:duckdb')('Parquet is read, with zstd inside', async (t) => {
  const stem = fileOf('');
  execFileSync(PYTHON, ['test/input/files/write_parquet.py', stem]);
  await assertCounts(t, [`${stem}.zstd`, '--field', 'user_name'], 20, 7);
});

test('a zstd file is read', async (t) => {
  // One frame with one block that is stored as it is (RFC 8878).
  await assertCounts(t, [fileOf(raw('\x28\xb5\x2f\xfd\x20\x06\x31\0\0a\nb\na\n'), '.zst')], 3, 2);
});

test('every package outside the bundle loads by `require`, on any Node', async (t) => {
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  const code = readdirSync(CHUNKS).map((name) => readFileSync(join(CHUNKS, name), 'utf8'));
  const outside = Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) =>
    code.some((text) => text.includes(`require("${name}")`)),
  );
  t.true(outside.includes('snappy'));
  const script = `for (const name of process.argv.slice(2)) require(process.argv[1]).load(name)`;
  const flags = ['--no-experimental-require-module', '-e', script, LOADER];
  t.like(await run(process.execPath, [...flags, ...outside]), { code: 0, stderr: '' });
});

test('the Node that built it takes the saved bytecode', (t) => {
  // The tests also run on a later Node than the build's.
  const saved = readdirSync('dist/bin').find((name) => name.startsWith('bytecode-'))!;
  const script = scriptOf('main.js', readFileSync(join('dist/bin', saved, 'main.js')));
  t.is(script.cachedDataRejected, !existsSync(BYTECODE));
});

test('the stored draws give the very numbers that the library works out', async (t) => {
  const profiles = [3, 50, 200].map((once) => [
    [1, once],
    [2, once >> 2],
    [5, 2],
  ]);
  const file = fileOf(profiles.map((profile) => JSON.stringify({ profile })).join('\n'));
  const lines = (await estimate([BUNDLE], [file, '--profiles'])).trim().split('\n');
  t.deepEqual(
    lines.map((line) => JSON.parse(line).entropy),
    profiles.map((profile) => estimateProfile(profile).entropy),
  );
  const saved = readdirSync('dist/bin').find((name) => name.startsWith('bytecode-'))!;
  t.true(existsSync(join('dist/bin', saved, 'draws-4096')));
});

test('a decoding thread starts', async (t) => {
  const { port1, port2 } = new MessageChannel();
  const options = {
    workerData: { port: port2, names: settingNames() },
    transferList: [port2],
    execArgv: [],
  };
  const worker = new Worker(resolve('dist/bin/input-threads-worker.js'), options);
  t.deepEqual(await Promise.race([once(port1, 'message'), once(worker, 'exit')]), ['ready']);
  await worker.terminate();
});

test('results are the same bytes on any number of threads, and with no WebAssembly', async (t) => {
  const lineOf = (i: number) =>
    JSON.stringify({ t: 1.7e12 + i, u: `${(i * i) % 30_011}`, padding: 'x'.repeat(300) });
  const file = fileOf(Array.from({ length: 120_000 }, (_, i) => lineOf(i)).join('\n'));
  const args = [file, '--field', 'u', '--time', 't', '--window', '1m'];
  const withoutKernels = ['--import', 'data:text/javascript,delete globalThis.WebAssembly', BUNDLE];
  const expected = await estimate(withoutKernels, args, '1');
  t.is(expected.split('\n').length, 4);
  for (const threads of ['1', '4']) t.is(await estimate([BUNDLE], args, threads), expected);
});
