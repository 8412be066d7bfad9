import { withScratch } from '../../estimation/numeric/allocate.js';
import { estimateWindowDrift } from '../../estimation/properties/drift.js';
import { analyzeWindow } from '../../estimation/properties/estimate.js';
import type { Estimates } from '../../estimation/properties/analysis.js';
import type { Estimate, EstimateOptions } from '../../estimation/properties/types.js';
import { estimateWeightDrift } from '../../estimation/weights/drift.js';
import type { DriftReference } from '../windows/options.js';
import { GROUPS_SAMPLED, type WindowProfile } from '../counts/summary.js';
import { withNewcomers } from '../history/newcomers/expected.js';
import { windowBurstsOf } from './bursts.js';
import type { WindowResult } from './record.js';
import { dateOf, decodeSolution, driftReportOf, placed } from './solution.js';

/** How windows become records. Plain data, so that it can be sent to a worker. */
export interface SolveSettings {
  /** The name that each record carries. */
  pipeline: string;
  options?: EstimateOptions;
  /** Overrides `options` for single fields. */
  fields?: ReadonlyMap<string, EstimateOptions>;
  /** Set where windows are compared, so that a missing reference is flagged. */
  drift?: { maxRatio?: number; referenceGroup?: string };
  /** Saves time where records are only read: results have no `fit`, and may share their parts. */
  isReadOnly?: boolean;
}

export function driftSettings(
  against: DriftReference | undefined,
  maxRatio: number | undefined,
): SolveSettings['drift'] {
  if (against === undefined) return undefined;
  const isGroup = typeof against === 'object' && 'group' in against;
  return { maxRatio, referenceGroup: isGroup ? against.group : undefined };
}

/** Estimates every property of one window, group and field. */
export function solveWindow(input: WindowProfile, settings: SolveSettings): WindowResult {
  const result = input.solved
    ? placed(decodeSolution(input.solved), input)
    : withScratch(() => estimateWindow(input, settings));
  return withNewcomers(result, input.memory);
}

function estimateWindow(input: WindowProfile, settings: SolveSettings): WindowResult {
  const startedMs = performance.now();
  const options = { ...settings.options, ...settings.fields?.get(input.field) };
  if (input.oneIn !== null) options.sampleRate = 1 / input.oneIn;
  if ((input.keptOneIn ?? 1) > 1) options.symbolWeight = input.keptOneIn;
  const bursts = windowBurstsOf(input, options);
  const { reference, weights } = input;
  const { estimates, fitPoints } = analyzeWindow(
    input.profile,
    bursts.visits,
    options,
    weights?.rows,
  );
  const { assumptions, solver, flags: ownFlags, ...properties } = asReceived(estimates, input);
  const driftOptions = { unit: options.unit, maxRatio: settings.drift?.maxRatio };
  const drift =
    reference &&
    (weights
      ? estimateWeightDrift(weights.joint, [bursts.visits, bursts.referenceVisits], driftOptions)
      : estimateWindowDrift(reference.joint, bursts.jointVisits, driftOptions));
  const flags = [...input.flags, ...bursts.flags, ...ownFlags, ...(drift?.flags ?? [])];
  if (settings.drift && !reference) {
    flags.push(settings.drift.referenceGroup === input.group ? 'is-reference' : 'empty-reference');
  }
  return {
    record: {
      pipeline: settings.pipeline,
      field: input.field,
      group: input.group,
      windowStart: dateOf(input.startMs),
      windowEnd: dateOf(input.endMs),
      ...properties,
      klDivergence: drift?.klDivergence ?? null,
      totalVariation: drift?.totalVariation ?? null,
      hellingerDistance: drift?.hellingerDistance ?? null,
      jensenShannonDivergence: drift?.jensenShannonDivergence ?? null,
      assumptions,
      solver,
      flags: [...new Set(flags)].sort(),
      topSymbols: input.topSymbols,
      drift: drift && driftReportOf(reference, drift.maxRatio),
      newcomers: null,
      eventsPerVisit: bursts.eventsPerVisit,
      weight: weights?.total ?? null,
    },
    window: input.window,
    fit: settings.isReadOnly ? [] : fitPoints(),
    solveMs: performance.now() - startedMs,
  };
}

/** A thinned profile holds less than was received, and no count may fall below what was seen. */
function asReceived(estimates: Estimates, input: WindowProfile): Estimates {
  const { events, distinct, keptOneIn = 1, flags } = input;
  // A group's sample may be only a few symbols, and then `distinct` is itself far from sure.
  const noise = flags.includes(GROUPS_SAMPLED) ? 1.96 * Math.sqrt((keptOneIn - 1) / distinct) : 0;
  const { value, lower, upper } = estimates.supportSize;
  const supportSize: Estimate = {
    value: Math.max(value, distinct),
    lower: lower === null ? null : Math.max(lower, distinct) * Math.max(0, 1 - noise),
    upper: upper === null ? null : Math.max(upper, distinct) * (1 + noise),
    observed: distinct,
  };
  return { ...estimates, events, distinct, supportSize };
}
