import { leastRemembered, summarizeSmall } from '../counts/crowds.js';
import type { GroupCounts } from '../counts/field-counts.js';
import type { GroupTable } from '../counts/group-table.js';
import type { PartInput } from '../counts/part.js';
import { setParts } from '../counts/parts.js';
import type { WindowSlicing } from '../counts/slicing.js';
import { summarize } from '../counts/summarize.js';
import {
  GROUPS_SAMPLED,
  INCOMPLETE,
  type Summaries,
  type WindowProfile,
} from '../counts/summary.js';
import { windowCountsOf, type WindowCounts } from '../counts/window-counts.js';
import type { CountingPlan } from './options.js';

const NO_REFERENCE = { reference: null };

/** Where a closed window's groups are found. */
interface Groups {
  get(group: string | null): GroupCounts | undefined;
  /** Above 0 if there were too many groups, so that any may be missing. */
  readonly level?: number;
  readonly examples?: PartInput['examples'];
}

/** A window that no event can join any more. */
export interface ClosedWindow<Held extends Groups = Groups> {
  window: number;
  startMs: number | null;
  endMs: number | null;
  groups: Held;
  slicing: WindowSlicing;
  flags: readonly string[];
}

/** Sums up each group and field that has events, in no set order. `earlier` is drift's reference. */
export function summarizeWindow(
  closed: ClosedWindow<GroupTable>,
  earlier: ClosedWindow | null,
  plan: CountingPlan,
): Summaries {
  const summaries: Summaries = { profiles: [], crowds: [] };
  for (const field of plan.fields.keys()) {
    const remembered = leastRemembered(closed.groups, field, plan);
    const of = (group: string | null): WindowProfile | null =>
      profileOf(closed, earlier, group, field, plan, group === null ? 1 : remembered);
    for (const group of closed.groups.large.keys()) {
      const profile = of(group);
      if (profile) summaries.profiles.push(profile);
    }
    if (!closed.groups.hasGroups) continue;
    // Without drift, sources or newcomers, a group's result follows from its own counts alone.
    const isPlain = plan.drift === null && plan.pairs.every((pair) => pair.field !== field);
    const crowdsBelow = isPlain ? remembered : 0;
    summarizeSmall(closed.groups, field, plan, crowdsBelow, of, summaries);
  }
  return summaries;
}

/**
 * One group's profile for one field, or null if that has no events.
 * From `leastEvents` events up, it holds the symbols for the field's memory.
 */
export function profileOf(
  closed: ClosedWindow,
  earlier: ClosedWindow | null,
  group: string | null,
  field: number,
  plan: CountingPlan,
  leastEvents = 1,
): WindowProfile | null {
  const own = countsOf(closed, group, field, plan);
  if (own === null) return null;
  const summary = summarize(own);
  const input: PartInput = {
    plan,
    field,
    own,
    reference: referenceOf(closed, earlier, group, field, plan),
    pairAt: (index) => countsOf(closed, group, plan.fields.length + index, plan),
    examples: closed.groups.examples,
    isRemembered: summary.events >= leastEvents,
  };
  const { startMs, endMs } = closed;
  const place = { window: closed.window, startMs, endMs, group, field: plan.fields[field] };
  const profile = setParts(Object.assign(place, summary, NO_REFERENCE), (part) =>
    part.build(input),
  );
  const flags = new Set([...closed.flags, ...summary.flags]);
  if (profile.reference && earlier?.flags.includes(INCOMPLETE)) flags.add('incomplete-reference');
  if (earlier?.groups.level && group !== null) flags.add(GROUPS_SAMPLED);
  profile.flags = [...flags];
  return profile;
}

function referenceOf(
  closed: ClosedWindow,
  earlier: ClosedWindow | null,
  group: string | null,
  field: number,
  plan: CountingPlan,
): WindowCounts | null {
  const { drift } = plan;
  if (typeof drift === 'object' && drift !== null && 'group' in drift) {
    return drift.group === group ? null : countsOf(closed, drift.group, field, plan);
  }
  return earlier && countsOf(earlier, group, field, plan);
}

function countsOf(
  { groups, window, startMs, endMs, slicing }: ClosedWindow,
  group: string | null,
  field: number,
  { bursts }: CountingPlan,
): WindowCounts | null {
  const counts = groups.get(group)?.[field];
  if (counts === undefined || counts.events === 0) return null;
  const place = { startMs, endMs, group };
  return windowCountsOf(counts, window, bursts === 'ignore' ? null : slicing, place);
}
