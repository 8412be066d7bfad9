import { defer, identity, map, type MonoTypeOperatorFunction } from 'rxjs';
import { DEFAULT_NEWCOMERS, newcomerPlan } from '../history/newcomers/options.js';
import { NewcomerTracker } from '../history/newcomers/tracker.js';
import { WindowGrid } from '../windows/grid.js';
import type { WindowOptions } from '../windows/options.js';
import type { WindowStep } from '../windows/step.js';

/**
 * Compares each closed window's symbols with those of the windows before it. It goes between
 * `windowProfiles`, whose options it takes, and `estimateWindows`. With `discardsState` it
 * saves the time of writing `stateChanges`.
 */
export function trackNewcomers(
  options: WindowOptions,
  saved?: ReadonlyMap<string, string>,
  discardsState = false,
): MonoTypeOperatorFunction<WindowStep> {
  if (!options.newcomers && !saved?.size) return identity;
  // With no fields, it only deletes what an earlier run remembered.
  const plan = newcomerPlan(options) ?? { ...DEFAULT_NEWCOMERS, fields: [] };
  const steps = options.sizeMs === undefined ? null : new WindowGrid(options).steps;
  return (source) =>
    defer(() => {
      const tracker = new NewcomerTracker(plan, steps, saved, discardsState);
      return source.pipe(
        map((step) => {
          const { profiles, crowds = [], cutShortFrom = Infinity } = step;
          if (profiles.length + crowds.length === 0) return step;
          const reported = tracker.step({ profiles, crowds });
          for (const { window, standouts } of reported.profiles) {
            if (standouts && window >= cutShortFrom) standouts.isCutShort = true;
          }
          const stateChanges = step.stateChanges.concat(tracker.takeChanges());
          return { ...step, ...reported, stateChanges };
        }),
      );
    });
}
