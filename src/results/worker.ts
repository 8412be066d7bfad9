import type { WindowProfile } from '../windows/summary.js';
import type { WindowResult } from './record.js';
import { solveWindow, type SolveSettings } from './solve.js';

export interface SolveJob {
  profiles: readonly WindowProfile[];
  settings: SolveSettings;
}

/** What a worker thread runs. */
export default function solveJob({ profiles, settings }: SolveJob): WindowResult[] {
  return profiles.map((profile) => solveWindow(profile, settings));
}
