import { pipe, type OperatorFunction } from 'rxjs';
import { estimateWindows } from '../operators/estimate-windows.js';
import { evaluateAlerts, type AlertedStep } from '../operators/evaluate-alerts.js';
import type { Solver } from '../results/solver.js';
import type { WindowStep } from '../windows/step.js';
import type { PipelineObserver, Progress } from './observer.js';
import type { PipelineConfig } from './schema.js';
import { alertOptionsOf, solveSettingsOf } from './settings.js';

export interface StageOptions {
  observer: PipelineObserver;
  solver?: Solver;
  saved?: ReadonlyMap<string, string>;
}

/** From closed windows to results and alerts, alike for a file, Kafka and the merge of shards. */
export function solveAndAlert(
  config: PipelineConfig,
  { observer, solver, saved }: StageOptions,
): OperatorFunction<WindowStep, AlertedStep> {
  return pipe(
    estimateWindows(solveSettingsOf(config), solver),
    evaluateAlerts({ ...alertOptionsOf(config), saved }, (firing) =>
      observer.onRestoredAlerts?.(firing),
    ),
  );
}

export function progressOf(task: string, step: WindowStep & Partial<AlertedStep>): Progress {
  const { results = [], alerts = [], tally, rejected, watermarkMs, symbolBytes } = step;
  return { task, results, alerts, tally, rejected, watermarkMs, symbolBytes };
}
