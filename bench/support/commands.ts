import { run } from '../../test/support/cli.js';
import { ratioOf, report, spreadOf, type Target } from './compare.js';
import type { Traffic } from './traffic.js';

/** The `dist/cli/main.js` of another build, such as the last release, to measure beside this one. */
export const BASELINE_CLI = process.env.BASELINE_CLI;

/** `SCALE=0.1` gives a quick look, on a tenth of the events and symbols. */
const SCALE = Number(process.env.SCALE ?? 1);
export const ROUNDS = { rounds: Number(process.env.ROUNDS ?? 5), warmUps: 0 };

/** Windows of two million events, each with a million symbols. */
export function millionSymbols(windows: number): Traffic {
  return { windows, eventsPerWindow: Math.round(2e6 * SCALE), distinct: Math.round(1e6 * SCALE) };
}

export interface Cost {
  wallSeconds: number;
  cpuSeconds: number;
}

/** Runs a program to its end, start-up included. Throws if it fails. */
export async function timed(command: string, args: string[]): Promise<Cost & { stdout: string }> {
  const script = 'TIMEFORMAT="%R %U %S"; time "$@"';
  // Where it is set, Node parses those certificates at every start, and the peers do not.
  const env = { NODE_EXTRA_CA_CERTS: undefined };
  const { code, stdout, stderr } = await run('bash', ['-c', script, '-', command, ...args], {
    env,
  });
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${stderr}`);
  const [wallSeconds, user, system] = stderr.trim().split(/\s/).slice(-3).map(Number);
  return { wallSeconds, cpuSeconds: user + system, stdout };
}

/** Prints what each trial cost, and how the rate of the first compares with each other's. */
export function reportCosts(costs: Record<string, Cost[]>, targets: Record<string, Target>): void {
  const [first] = Object.keys(costs);
  const wall = (name: string) => costs[name].map(({ wallSeconds }) => wallSeconds);
  for (const name of Object.keys(costs)) {
    const cpu = spreadOf(costs[name].map(({ cpuSeconds }) => cpuSeconds)).median.toFixed(2);
    report(`  ${name}, wall seconds (${cpu} s of CPU)`, spreadOf(wall(name)));
    if (name === first) continue;
    report('    our rate over that', ratioOf(wall(name), wall(first)), targets[name]);
  }
}
