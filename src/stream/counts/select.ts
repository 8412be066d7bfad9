import type { CountingPlan } from '../windows/options.js';
import { addTo, compareText, inResultOrder, leastAmongWidest } from './ranking.js';
import {
  GROUPS_LIMITED,
  memberOf,
  type Crowd,
  type Summaries,
  type WindowProfile,
} from './summary.js';

/** Which of a field's groups get a record: those wider than this, and as wide up to this name. */
interface Cut {
  distinct: number;
  /** Undefined takes them all. */
  lastGroup?: string | null;
  isLimited: boolean;
}

/**
 * Chooses the groups of one window that get a record, and gives their profiles in order. The
 * others are dropped, unless rules must judge them.
 */
export function select(window: Summaries, plan: CountingPlan): Summaries {
  const { isJudged, top, minDistinct } = plan.publish;
  const { profiles, crowds } = window;
  if (
    crowds.length === 0 &&
    profiles.length === 1 &&
    top > 0 &&
    profiles[0].distinct >= minDistinct
  )
    return window;
  const cuts = new Map(plan.fields.map((field) => [field, cutOf(window, field, plan)]));
  const chosen: Summaries = { profiles: [], crowds: [] };
  const flagged = (profile: WindowProfile): WindowProfile =>
    cuts.get(profile.field)!.isLimited
      ? { ...profile, flags: [...profile.flags, GROUPS_LIMITED] }
      : profile;
  for (const profile of window.profiles.map(flagged)) {
    if (passes(cuts.get(profile.field)!, profile, profile.group)) chosen.profiles.push(profile);
    else if (isJudged) chosen.profiles.push({ ...profile, isForRulesOnly: true });
  }
  for (const whole of window.crowds) {
    const crowd = { ...whole, profile: flagged(whole.profile) };
    const cut = cuts.get(crowd.profile.field)!;
    const rest = splitOff(crowd, (group) => passes(cut, crowd.profile, group), chosen.profiles);
    if (isJudged && rest.groups.length > 0) chosen.crowds.push(rest);
  }
  chosen.profiles.sort(inResultOrder(plan.fields));
  return chosen;
}

function passes(cut: Cut, { distinct }: WindowProfile, group: string | null): boolean {
  if (distinct !== cut.distinct) return distinct > cut.distinct;
  return cut.lastGroup === undefined || compareText(group, cut.lastGroup) <= 0;
}

/** Adds the members that are wanted to `profiles`, and returns the rest of the crowd. */
function splitOff(
  crowd: Crowd,
  isWanted: (group: string) => boolean,
  profiles: WindowProfile[],
): Crowd {
  if (!crowd.groups.some(isWanted)) return crowd;
  const rest: Crowd = { profile: crowd.profile, groups: [], symbols: [] };
  const listed = crowd.profile.topSymbols.length;
  for (const [member, group] of crowd.groups.entries()) {
    if (isWanted(group)) {
      profiles.push(memberOf(crowd, member));
    } else {
      rest.groups.push(group);
      rest.symbols.push(...crowd.symbols.slice(member * listed, (member + 1) * listed));
    }
  }
  return rest;
}

function cutOf({ profiles, crowds }: Summaries, field: string, plan: CountingPlan): Cut {
  const { top, minDistinct } = plan.publish;
  const candidates = [
    ...profiles.map((profile) => ({ profile, groups: [profile.group] })),
    ...crowds,
  ].filter(({ profile }) => profile.field === field && profile.distinct >= minDistinct);
  const groupsByWidth = new Map<number, number>();
  let all = 0;
  for (const { profile, groups } of candidates) {
    addTo(groupsByWidth, profile.distinct, groups.length);
    all += groups.length;
  }
  const most = Math.min(top, plan.limits.groups);
  if (all <= most) return { distinct: minDistinct, isLimited: false };
  if (most === 0) return { distinct: Infinity, isLimited: false };
  const { width, taken } = leastAmongWidest(groupsByWidth, most);
  const tied = candidates.flatMap(({ profile, groups }) =>
    profile.distinct === width ? groups : [],
  );
  return { distinct: width, lastGroup: tied.sort(compareText)[taken - 1], isLimited: most < top };
}
