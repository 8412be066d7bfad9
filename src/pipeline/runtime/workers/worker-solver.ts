import type { Piscina } from 'piscina';
import { threadCount } from '../../../common/threads.js';
import type { WindowProfile } from '../../../stream/counts/summary.js';
import type { WindowResult } from '../../../stream/results/record.js';
import type { SolveSettings } from '../../../stream/results/solve.js';
import type { Solver } from '../../../stream/results/solver.js';
import type { SolveJob } from './worker.js';

export const MAX_DEFAULT_THREADS = 8;
/** Enough to pay for the message, and few enough to share a close evenly between threads. */
export const PROFILES_PER_JOB = 32;

/** Solves in worker threads, so that reading and heartbeats go on meanwhile. */
export class WorkerSolver implements Solver {
  #pool: Promise<Piscina<SolveJob, WindowResult[]>> | null = null;

  constructor(private readonly threads: number = Math.min(threadCount(), MAX_DEFAULT_THREADS)) {}

  async solve(
    profiles: readonly WindowProfile[],
    settings: SolveSettings,
  ): Promise<WindowResult[]> {
    const pool = await (this.#pool ??= this.#start());
    const jobs: Promise<WindowResult[]>[] = [];
    for (let start = 0; start < profiles.length; start += PROFILES_PER_JOB) {
      const some = profiles.slice(start, start + PROFILES_PER_JOB).map(forSolver);
      jobs.push(pool.run({ profiles: some, settings }));
    }
    return (await Promise.all(jobs)).flat();
  }

  async close(): Promise<void> {
    const pool = this.#pool;
    this.#pool = null;
    await (await pool)?.destroy();
  }

  async #start(): Promise<Piscina<SolveJob, WindowResult[]>> {
    const { Piscina } = await import('piscina');
    return new Piscina({
      filename: new URL('./worker.js', import.meta.url).href,
      minThreads: 1,
      maxThreads: this.threads,
      // A new thread must compile the solver again, which costs more than keeping one.
      idleTimeout: Infinity,
      recordTiming: false,
    });
  }
}

/** Only rules read these, and copying them takes as long as a fit. */
function forSolver(profile: WindowProfile): WindowProfile {
  return profile.standouts || profile.sources
    ? { ...profile, standouts: undefined, sources: undefined }
    : profile;
}
