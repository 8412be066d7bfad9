import { concatWith, defer, map, of, type OperatorFunction } from 'rxjs';
import { createWindows } from '../windows/create.js';
import type { WindowInput } from '../windows/machine.js';
import type { WindowOptions } from '../windows/options.js';
import type { WindowStep } from '../windows/step.js';

/**
 * Counts batches of events into windows, and emits a step for each input with the profiles of the
 * windows that it closed. When the source completes, a last step closes those still open.
 */
export function windowProfiles(options: WindowOptions): OperatorFunction<WindowInput, WindowStep> {
  return (source) =>
    defer(() => {
      const windows = createWindows(options);
      return source.pipe(
        map((input) => windows.push(input)),
        concatWith(defer(() => of(windows.finish()))),
      );
    });
}
