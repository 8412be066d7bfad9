import type { CountingPlan } from '../windows/options.js';
import type { GroupTable, PackedGroup } from './group-table.js';
import { addTo, compareText, leastAmongWidest, leastEventsOfBusiest, LISTED } from './ranking.js';
import {
  eventsAt,
  highAt,
  isWeighted,
  laneAt,
  lowAt,
  MAX_GROUP_RECORDS,
  mostRecordsIn,
  nameAt,
  nextRecord,
} from './small-groups.js';
import type { Summaries, Crowd, WindowProfile } from './summary.js';
import { MIN_SCALED_SYMBOLS, MIN_SLICED_EVENTS } from './window-counts.js';

/**
 * Adds one field of a table's small groups to `summaries`. `profileOf` does the work, but of the
 * groups with the same counts and fewer events than `crowdsBelow`, only for the first.
 */
export function summarizeSmall(
  table: GroupTable,
  field: number,
  plan: CountingPlan,
  crowdsBelow: number,
  profileOf: (group: string) => WindowProfile | null,
  summaries: Summaries,
): void {
  const least = leastWanted(table, field, plan);
  const crowds = new Map<string, Crowd>();
  table.forEachSmall((packed, id) => {
    if (mostRecordsIn(packed.end - packed.start) < least) return;
    const records = recordsOf(packed, field);
    if (records.length < least || widthOf(packed, records) < least) return;
    const group = table.small.nameOf(id)!;
    const canCrowd = records.length <= plan.limits.symbols && crowdsBelow > 1;
    const key = canCrowd ? keyOf(packed, records, crowdsBelow) : null;
    let crowd = key === null ? undefined : crowds.get(key);
    if (crowd === undefined) {
      const profile = profileOf(group);
      if (profile === null) return;
      if (key === null) return void summaries.profiles.push(profile);
      crowds.set(key, (crowd = { profile, groups: [], symbols: [] }));
      summaries.crowds.push(crowd);
    }
    crowd.groups.push(group);
    if (crowd.profile.topSymbols.length > 0) addHeaviest(packed.bytes, records, crowd.symbols);
  });
}

/** The fewest events with which a group's symbols go to the field's memory, if it has one. */
export function leastRemembered(table: GroupTable, field: number, plan: CountingPlan): number {
  const { newcomers } = plan;
  if (!newcomers?.fields.includes(plan.fields[field]) || table.level > 0) return Infinity;
  if (table.small.size + table.large.size <= newcomers.groups) return 1;
  const groupsByEvents = new Map<number, number>();
  const add = (events: number): void => addTo(groupsByEvents, events);
  for (const counts of table.large.values()) add(counts[field].events);
  table.forEachSmall((packed) => {
    add(recordsOf(packed, field).reduce((sum, record) => sum + eventsAt(packed.bytes, record), 0));
  });
  return leastEventsOfBusiest(groupsByEvents, newcomers.groups);
}

function recordsOf({ bytes, lanes, start, end }: PackedGroup, field: number): number[] {
  const records: number[] = [];
  for (let record = start; record < end; record = nextRecord(bytes, record)) {
    if (lanes[laneAt(bytes, record)].field === field) records.push(record);
  }
  return records;
}

/** The distinct symbols of one lane's records. A symbol has a record for each of its weights. */
function widthOf({ bytes }: PackedGroup, records: number[]): number {
  if (records.length < 2 || !isWeighted(bytes, records[0])) return records.length;
  return new Set(records.map((at) => `${highAt(bytes, at)} ${lowAt(bytes, at)}`)).size;
}

/** The fewest records with which a small group may be wanted. */
function leastWanted(table: GroupTable, field: number, plan: CountingPlan): number {
  const { top, minDistinct, isJudged } = plan.publish;
  const rates = table.small.lanes.filter((lane) => lane.field === field).length;
  // With several rates or a thinned group, records are not simply distinct symbols.
  if (isJudged || rates > 1 || plan.limits.symbols < MAX_GROUP_RECORDS) return 1;
  const scaled = Math.max(MIN_SCALED_SYMBOLS, Math.ceil(minDistinct / 2 ** table.level));
  const least = Math.max(1, Math.min(minDistinct, scaled));
  // One more than is published, so that `select` can tell whether any were left out.
  const most = Math.min(top, plan.limits.groups) + 1;
  if (table.small.size <= most) return least;
  const groupsByWidth = new Map<number, number>();
  table.forEachSmall((packed) => addTo(groupsByWidth, widthOf(packed, recordsOf(packed, field))));
  return Math.max(least, leastAmongWidest(groupsByWidth, most).width);
}

/** Sorts the records by events, and gives text that stands for them, unless more than that matters. */
function keyOf({ bytes }: PackedGroup, records: number[], crowdsBelow: number): string | null {
  if (isWeighted(bytes, records[0])) return null;
  const lane = laneAt(bytes, records[0]);
  const key = [lane];
  let events = 0;
  if (records.length > 1) records.sort((a, b) => eventsAt(bytes, b) - eventsAt(bytes, a));
  for (const record of records) {
    if (laneAt(bytes, record) !== lane) return null;
    events += eventsAt(bytes, record);
    key.push(eventsAt(bytes, record));
  }
  return events < Math.min(MIN_SLICED_EVENTS, crowdsBelow) ? String.fromCharCode(...key) : null;
}

/** Adds the names that `heaviest` would list, given records that are sorted by events. */
function addHeaviest(bytes: Uint8Array, records: readonly number[], names: string[]): void {
  for (let start = 0, end = 0; start < Math.min(records.length, LISTED); start = end) {
    const events = eventsAt(bytes, records[start]);
    const tied: string[] = [];
    while (end < records.length && eventsAt(bytes, records[end]) === events) {
      tied.push(nameAt(bytes, records[end++]));
    }
    if (tied.length > 1) tied.sort(compareText);
    for (let at = 0; at < Math.min(tied.length, LISTED - start); at++) names.push(tied[at]);
  }
}
