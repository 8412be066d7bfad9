import { identity, map, pipe, type OperatorFunction } from 'rxjs';
import type { AlertEngineOptions } from './alerts/engine.js';
import type { AlertRecord } from './alerts/record.js';
import { estimateWindows } from './operators/estimate-windows.js';
import { evaluateAlerts, type AlertedStep } from './operators/evaluate-alerts.js';
import { trackNewcomers } from './operators/track-newcomers.js';
import { windowProfiles, type Resumption } from './operators/window-profiles.js';
import type { Solver } from './results/solver.js';
import type { ChainSettings } from './settings.js';
import type { WindowInput } from './windows/machine.js';
import type { WindowStep } from './windows/step.js';

/** What differs between the places where a chain runs. */
export interface ChainHost {
  solver?: Solver;
  locate?: AlertEngineOptions['locate'];
  resumption?: Resumption;
  /** Set where no step's `stateChanges` are read, which spares writing them. */
  discardsState?: boolean;
  /** Sees each step before it is solved, and may replace it. */
  onCounted?: (step: WindowStep) => WindowStep;
  onRestoredAlerts?: (firing: AlertRecord[]) => void;
}

/** The whole pipeline, from events to results and alerts. Every command runs this chain. */
export function chain(
  settings: ChainSettings,
  host: ChainHost = {},
): OperatorFunction<WindowInput, AlertedStep> {
  return pipe(
    windowProfiles(settings.windows, host.resumption),
    map(host.onCounted ?? identity),
    solveAndAlert(settings, host, host.resumption?.from?.saved),
  );
}

/** The chain's second half. With `scale`, the shards count and this runs on their sums. */
export function solveAndAlert(
  settings: ChainSettings,
  host: ChainHost,
  saved?: ReadonlyMap<string, string>,
): OperatorFunction<WindowStep, AlertedStep> {
  const { discardsState } = host;
  return pipe(
    trackNewcomers(settings.windows, saved, discardsState),
    estimateWindows(settings.solve, host.solver),
    evaluateAlerts(
      { ...settings.alerts, locate: host.locate, saved, discardsState },
      host.onRestoredAlerts,
    ),
  );
}
