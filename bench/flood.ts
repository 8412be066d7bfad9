// 50 million distinct symbols in one window, through the command, with the default limits.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { startCli } from '../test/support/cli.js';
import { report } from './support/compare.js';
import { addressOf } from './support/traffic.js';

const SPOOFED = 50_000_000;
/** One event in six is ordinary traffic, from this many equally busy clients. */
const CLIENTS = 1000;
const ORDINARY = SPOOFED / 5;

const run = startCli(['estimate', '--json']);
for (let start = 0; start < SPOOFED; start += 5000) {
  let lines = '';
  for (let i = 0; i < 5000; i++) lines += `${addressOf(start + i)}\n`;
  for (let client = 0; client < CLIENTS; client++) lines += `client-${client}\n`;
  if (!run.child.stdin.write(lines)) await once(run.child.stdin, 'drain');
}
const peakKb = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${run.child.pid}/status`, 'utf8'))![1];
run.child.stdin.end();
const { distinct, entropy, flags } = JSON.parse((await run.exited).stdout);

const events = SPOOFED + ORDINARY;
const bits =
  (SPOOFED / events) * Math.log2(events) +
  (ORDINARY / events) * Math.log2((events * CLIENTS) / ORDINARY);
report('Peak resident memory while counting, in MB', Number(peakKb) / 1000);
report('Error in distinct symbols, in %', 100 * Math.abs(distinct / (SPOOFED + CLIENTS) - 1), {
  atMost: 1,
});
report('Error in observed entropy, in bits', Math.abs(entropy.observed - bits), { atMost: 0.05 });
console.log(
  `Estimated entropy ${entropy.value.toFixed(1)} bits, at least ${entropy.lower.toFixed(1)}; flags: ${flags.join(' ')}`,
);
