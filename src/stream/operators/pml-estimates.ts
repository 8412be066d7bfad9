import { defer, identity, mergeMap, tap, type OperatorFunction } from 'rxjs';
import { UsageError } from '../../common/errors.js';
import { checkOptions, isObject, numberWhere, type Rule } from '../../common/options.js';
import { checkEstimateOptions, ESTIMATE_RULES } from '../../estimation/properties/options.js';
import type { EstimateOptions } from '../../estimation/properties/types.js';
import type { AlertRule } from '../alerts/rules.js';
import { solveAndAlert } from '../chain.js';
import { MEMORY_STATE } from '../history/newcomers/stored.js';
import type { EstimateRecord } from '../results/record.js';
import type { Solver } from '../results/solver.js';
import { chainSettings, windowsFor, type ChainRequest } from '../settings.js';
import { checkWindowOptions } from '../windows/check-options.js';
import type { EventBatch } from '../windows/events.js';
import type { WindowInput } from '../windows/machine.js';
import { DEFAULT_IDLE_MS, type WindowOptions } from '../windows/options.js';
import { emptyStep, type WindowStep } from '../windows/step.js';
import { batchEvents } from './batch-events.js';
import { checkReaders, groupReaderOf, READER_RULES, type EventReaders } from './event-readers.js';
import { applyChanges, Bookmark, STATE_RULE } from './kept-state.js';
import { recordsWithOrigins, rulesDownstream } from './record-origins.js';
import { reportSilence } from './report-silence.js';
import { warnOfLosses } from './warn-of-losses.js';
import { windowProfiles } from './window-profiles.js';

/** How `pmlEstimates` reads events, cuts them into windows and estimates. */
export interface PmlEstimatesOptions<Event> extends EventReaders<Event>, EstimateOptions {
  /** The name that each record carries. */
  pipeline?: string;
  /**
   * Default: the whole stream is one window. Silence closes windows only with `idleMs`, which is
   * 30 seconds by default if `partition` is given.
   */
  window?: Omit<WindowOptions, 'fields'>;
  /** For drift: the most that a symbol's probability is taken to change by, as a factor. */
  maxRatio?: number;
  /** A `WorkerSolver` solves in worker threads. Default: this thread. */
  solver?: Solver;
  /**
   * The memory of newcomers and the last window that went out: read on subscribing, and brought up
   * to date after each window. A time window that has gone out is not emitted again.
   */
  state?: Map<string, string>;
  /** Sees each step, with its counts of late and rejected events. */
  onStep?: (step: WindowStep) => void;
  /** Is told of late and rejected events in words. Default: `console.warn`. */
  onWarning?: (message: string) => void;
}

const CALLBACK: Rule = [(callback) => typeof callback === 'function', 'a function'];
const RULES: Record<keyof PmlEstimatesOptions<unknown>, Rule> = {
  ...READER_RULES,
  window: [isObject, 'an object, such as { sizeMs: 60000 }'],
  pipeline: [(name) => typeof name === 'string', 'text'],
  maxRatio: numberWhere((ratio) => ratio > 1, 'a number above 1'),
  solver: [(solver) => isObject(solver) && 'solve' in solver, 'a WorkerSolver'],
  state: STATE_RULE,
  onStep: CALLBACK,
  onWarning: CALLBACK,
  ...ESTIMATE_RULES,
};

/** Turns events into one record of estimates for each window, group and field. */
export function pmlEstimates<Event>(
  given: PmlEstimatesOptions<Event>,
): OperatorFunction<Event, EstimateRecord> {
  checkReaders(given);
  checkOptions(given, RULES);
  const {
    fields,
    time,
    groupBy,
    groupByField,
    weight,
    partition,
    partitions,
    pipeline = 'pml-stream',
    window = {},
    maxRatio,
    solver,
    state,
    onStep,
    onWarning = (message): void => console.warn(`pml-stream: ${message}`),
    ...options
  } = given;
  checkEstimateOptions(options);
  const windows = { ...window, fields: Object.keys(fields) };
  checkWindowOptions(windows, 'window.');
  if (window.sizeMs !== undefined && time === undefined) {
    throw new UsageError("window.sizeMs needs time, a function that gives an event's time.");
  }

  const idleMs = window.idleMs ?? (partition && DEFAULT_IDLE_MS);
  const withClock: OperatorFunction<EventBatch, WindowInput> =
    idleMs === undefined ? identity : reportSilence(Math.min(1000, idleMs / 2));
  const groupings = new Map(windows.fields.map((field) => [field, groupReaderOf(field, given)]));
  const request = { pipeline, windows, groupings, options, maxRatio };
  return (source) =>
    defer(() => {
      const settings = chainSettings({
        ...request,
        windows: countingAlsoFor(rulesDownstream(), request),
      });
      const maker = { settings, hasState: state !== undefined, warn: onWarning };
      const saved = new Map(
        [...(state ?? [])].filter(([key]) => key.startsWith(MEMORY_STATE.prefix)),
      );
      return source.pipe(
        batchEvents({ fields, time, groupBy, groupByField, weight, partition, partitions }),
        tap(checkingFirstTime(onWarning)),
        withClock,
        windowProfiles(settings.windows),
        tap(onStep),
        warnOfLosses(onWarning, partition !== undefined),
        state ? byWindow(new Bookmark('estimates', windows, state), onWarning) : identity,
        solveAndAlert(settings, { solver, discardsState: !state }, saved),
        mergeMap(({ results, stateChanges }) =>
          recordsWithOrigins(results, maker, () => state && applyChanges(state, stateChanges)),
        ),
      );
    });
}

function countingAlsoFor(rules: readonly AlertRule[], request: ChainRequest): WindowOptions {
  const { explainBy: asked = [], ...windows } = request.windows;
  const { newcomers, explainBy = [] } = windowsFor({ ...request, windows, rules });
  const needed = explainBy.filter(({ field, by }) =>
    [field, by].every((name) => windows.fields.includes(name)),
  );
  return { ...windows, newcomers, explainBy: [...asked, ...needed] };
}

/** Today's time, read as milliseconds though it is in another unit, falls in these ranges. */
const WRONG_UNITS = [
  { unit: 'seconds', mend: 'Multiply', fromMs: 5e8, toMs: 5e9 },
  { unit: 'microseconds', mend: 'Divide', fromMs: 5e14, toMs: 5e15 },
];

function checkingFirstTime(warn: (message: string) => void): (batch: EventBatch) => void {
  let isChecked = false;
  return ({ length, timesMs: [timeMs] }) => {
    if (isChecked || length === 0) return;
    isChecked = true;
    const wrong = WRONG_UNITS.find(({ fromMs, toMs }) => timeMs >= fromMs && timeMs < toMs);
    if (!wrong) return;
    warn(
      `The first event's time is ${new Date(timeMs).toISOString()}. time must give milliseconds, and ${timeMs} looks like ${wrong.unit}. ${wrong.mend} it by 1000.`,
    );
  };
}

/**
 * A step for each window that follows the bookmark, so that the state can be saved between any two.
 * None counts as cut short, or where a run ended would change what the rules learn.
 */
function byWindow(
  bookmark: Bookmark,
  warn: (message: string) => void,
): OperatorFunction<WindowStep, WindowStep> {
  let hasWarned = false;
  return mergeMap(({ profiles }) => {
    const steps = new Map<string, WindowStep>();
    for (const profile of profiles) {
      const { group } = profile;
      const window = bookmark.numberOf(profile.window, group);
      if (window !== null) {
        const id = `${window} ${bookmark.keyOf(group)}`;
        if (!steps.has(id))
          steps.set(id, {
            ...emptyStep(),
            stateChanges: [bookmark.after(window, group)],
          });
        steps.get(id)!.profiles.push({ ...profile, window });
      } else if (!hasWarned) {
        hasWarned = true;
        warn(
          'Windows that went out before state was saved are not emitted again, whatever events they now have.',
        );
      }
    }
    return steps.values();
  });
}
