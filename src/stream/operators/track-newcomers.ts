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
          const { profiles, crowds = [] } = step;
          if (profiles.length + crowds.length === 0) return step;
          const reported = tracker.step({ profiles, crowds });
          // Only the end of the input closes time windows and leaves none open.
          const last = step.closedBefore === null && steps ? profiles.at(-1)?.window : undefined;
          for (const { window, standouts } of last === undefined ? [] : reported.profiles) {
            if (standouts && window > last! - steps!) standouts.isCutShort = true;
          }
          const stateChanges = step.stateChanges.concat(tracker.takeChanges());
          return { ...step, ...reported, stateChanges };
        }),
      );
    });
}
