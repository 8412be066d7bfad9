import { setImmediate } from 'node:timers/promises';
import { threadCount } from '../../../common/threads.js';
import type { WindowProfile } from '../../../stream/counts/summary.js';
import type { WindowResult } from '../../../stream/results/record.js';
import { solveWindow, type SolveSettings } from '../../../stream/results/solve.js';
import type { Solver } from '../../../stream/results/solver.js';
import { MAX_DEFAULT_THREADS, PROFILES_PER_JOB, WorkerSolver } from './worker-solver.js';

/** A thread takes about this long to start and compile the solver, as this one did. */
const WARM_UP_MS = 600;

/** Solves on this thread. Other threads join in once there is enough work to repay their start. */
export class FileSolver implements Solver {
  readonly #helperCount = Math.min(threadCount(), MAX_DEFAULT_THREADS) - 1;
  readonly #helpers = new WorkerSolver(this.#helperCount);
  /** With two cores, a helper would take the one that is still compiling this thread's code. */
  readonly #longMs = (this.#helperCount > 1 ? 3 : 4) * WARM_UP_MS;
  #busyMs = 0;

  async solve(
    profiles: readonly WindowProfile[],
    settings: SolveSettings,
  ): Promise<WindowResult[]> {
    const parts: WindowResult[][] = [];
    const take = (): [place: number, part: WindowProfile[]] => {
      const start = PROFILES_PER_JOB * parts.length;
      return [parts.push([]) - 1, profiles.slice(start, start + PROFILES_PER_JOB)];
    };
    const partsLeft = (): number => Math.ceil(profiles.length / PROFILES_PER_JOB) - parts.length;
    const help = async (): Promise<void> => {
      while (partsLeft() > 1) {
        const [place, part] = take();
        parts[place] = await this.#helpers.solve(part, settings);
      }
    };
    let helping: Promise<unknown> | undefined;
    let leastMs = Infinity;
    while (partsLeft() > 0) {
      const startedMs = performance.now();
      const [place, part] = take();
      parts[place] = part.map((profile) => solveWindow(profile, settings));
      const tookMs = performance.now() - startedMs;
      this.#busyMs += tookMs;
      // The quickest part so far is the nearest to what the compiled solver will take.
      leastMs = Math.min(leastMs, tookMs);
      const isLong =
        this.#busyMs > WARM_UP_MS && this.#busyMs + leastMs * partsLeft() > this.#longMs;
      if (isLong && !helping) {
        // Each has a job in hand for when it finishes one.
        helping = Promise.all(Array.from({ length: 2 * this.#helperCount }, help));
        helping.catch(() => {});
      }
      if (helping) await setImmediate();
    }
    await helping;
    return parts.flat();
  }

  close(): Promise<void> {
    return this.#helpers.close();
  }
}
