import type { WindowProfile } from '../counts/summary.js';
import { withNewcomers } from '../history/newcomers/expected.js';
import type { WindowResult } from './record.js';
import { encodeSolution, placed } from './solution.js';
import type { SolveSettings } from './solve.js';
import type { Solver } from './solver.js';

/** A longer profile is unlikely to come again. */
const MAX_SHARED_ROWS = 16;
/** About 40 MB. When it is full it starts afresh, and the common profiles are soon back. */
const MAX_SOLUTIONS = 20_000;
/** Up to so many results at once each get estimates of their own, which a user may then change. */
const MAX_COPIED_RESULTS = 10_000;

type Later<Value> = Value | Promise<Value>;

function then<From, To>(value: Later<From>, next: (value: From) => Later<To>): Later<To> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Solves each small profile once, however many groups and windows have it. */
export class SolveOnce {
  #solutions = new Map<string, WindowResult>();

  constructor(
    private readonly settings: SolveSettings,
    private readonly solver: Solver,
  ) {}

  /** One result for each profile, in the same order. */
  solve(profiles: readonly WindowProfile[]): Later<WindowResult[]> {
    if (this.#solutions.size > MAX_SOLUTIONS) this.#solutions = new Map();
    const solutions = this.#solutions;
    const isLarge = profiles.length > MAX_COPIED_RESULTS;
    const jobs: WindowProfile[] = [];
    const jobOfKey = new Map<string, number>();
    // The members of a crowd hold the very same arrays, so their key is worked out once.
    const crowds = new Map<object, { flags: object; key: string | null }>();
    const keyOf = (profile: WindowProfile): string | null => {
      const crowd = crowds.get(profile.profile);
      if (crowd?.flags === profile.flags && !profile.reference) return crowd.key;
      const key = this.#keyOf(profile);
      if (isLarge) crowds.set(profile.profile, { flags: profile.flags, key });
      return key;
    };
    // A job's number, or a solution that is at hand.
    const sources = profiles.map((profile): number | WindowResult => {
      const key = keyOf(profile);
      if (key === null) return jobs.push(profile) - 1;
      const known = solutions.get(key) ?? jobOfKey.get(key);
      if (known !== undefined) return known;
      jobOfKey.set(key, jobs.length);
      return jobs.push({ ...profile, memory: undefined }) - 1;
    });
    return then(this.#run(jobs), (solved) => {
      for (const [key, job] of jobOfKey) solutions.set(key, { ...solved[job], solveMs: 0 });
      const results = sources.map((source, index) => {
        const profile = profiles[index];
        const solution = typeof source === 'number' ? solved[source] : source;
        if (typeof source === 'number' && jobs[source] === profile) return solution;
        const result = placed(
          isLarge || this.settings.isReadOnly ? solution : copyOf(solution),
          profile,
        );
        // Only the first of those who share a solve took the time.
        solution.solveMs = 0;
        return profile.memory === null ? withNewcomers(result, null) : result;
      });
      return this.#addNewcomers(profiles, results);
    });
  }

  #run(jobs: readonly WindowProfile[]): Later<WindowResult[]> {
    if (jobs.length === 0) return [];
    const solved = this.solver.solve(jobs, this.settings);
    return Array.isArray(solved) ? solved : Promise.resolve(solved);
  }

  /** Newcomers differ from group to group and take a fit of their own, so they go back to the solver. */
  #addNewcomers(
    profiles: readonly WindowProfile[],
    results: WindowResult[],
  ): Later<WindowResult[]> {
    const lacking = [...profiles.keys()].filter(
      (at) => profiles[at].memory && !results[at].arrivals,
    );
    const jobs = lacking.map((at) => ({ ...profiles[at], solved: encodeSolution(results[at]) }));
    return then(this.#run(jobs), (solved) => {
      for (const [job, at] of lacking.entries()) results[at] = solved[job];
      return results;
    });
  }

  /** All that the solver reads of a profile, but for its place and names. Null if it is not shared. */
  #keyOf(profile: WindowProfile): string | null {
    const { group, reference } = profile;
    const rows =
      (profile.weights?.rows.length || profile.profile.length) +
      (profile.weights?.joint.length ?? 0) +
      (reference?.joint.length ?? 0);
    // The times of a window's events never come again.
    if (rows > MAX_SHARED_ROWS || profile.timing) return null;
    const isReference = group === this.settings.drift?.referenceGroup;
    return JSON.stringify([isReference, countsIn(profile), reference && countsIn(reference)]);
  }
}

/** Leaving out what is known not to matter keeps the key right when a summary gains a field. */
const NOT_COUNTS = new Set([
  ...['window', 'group', 'startMs', 'endMs', 'topSymbols', 'risen', 'fallen', 'reference'],
  ...['isForRulesOnly', 'solved', 'symbols', 'memory', 'sources', 'standouts'],
]);

function countsIn(summary: object): unknown[] {
  const counts: unknown[] = [];
  for (const key in summary) {
    if (!NOT_COUNTS.has(key)) counts.push(key, (summary as Record<string, unknown>)[key]);
  }
  return counts;
}

function copyOf<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (Array.isArray(value)) return value.map(copyOf) as Value;
  const copy = { ...value };
  for (const key in copy) copy[key] = copyOf(copy[key]);
  return copy;
}
