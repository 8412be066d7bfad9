import { addTo, compareText, leastEventsOfBusiest } from '../../counts/ranking.js';
import type { Summaries, WindowProfile } from '../../counts/summary.js';
import { restored, type Saved } from '../../state.js';
import type { StateChange } from '../../windows/step.js';
import { standoutsOf } from '../standouts.js';
import { GroupMemory } from './memory.js';
import type { NewcomerPlan } from './options.js';
import { addSamples, namesByPlace, type SymbolSample } from './sample.js';
import { withNewSymbols } from './sources.js';
import { deleting, MEMORY_STATE, saving } from './stored.js';

type Memories = Map<string | null, GroupMemory>;

/**
 * The memory of every field and group: a state machine with no clock and no I/O. It sees closed
 * windows only, so it is the same with `scale`, and it saves all that it holds.
 */
export class NewcomerTracker {
  readonly #fields: Map<string, Memories>;
  #changes: StateChange[][] = [];

  constructor(
    private readonly plan: NewcomerPlan,
    /** How many hopping windows cover one instant; null for count windows. */
    private readonly steps: number | null,
    saved: Saved = [],
    private readonly discardsState = false,
  ) {
    this.#fields = new Map(plan.fields.map((field) => [field, new Map() as Memories]));
    for (const { windows, ...owner } of restored(MEMORY_STATE, saved)) {
      const memories = this.#fields.get(owner.field);
      const kept = memories ? windows.splice(-plan.windows - 1) : [];
      memories?.set(owner.group, new GroupMemory(plan.windows, steps ?? 1, kept));
      this.#changes.push(deleting(owner, windows));
    }
  }

  /** Swaps each profile's symbols for a report. Time windows must come whole. */
  step({ profiles, crowds }: Summaries): Summaries {
    const leastEvents = this.#leastEvents({ profiles, crowds });
    const report = (profile: WindowProfile): WindowProfile => {
      const { symbols, heavyPairs, examples, ...rest } = profile;
      if (!this.#fields.has(profile.field))
        return (symbols ?? heavyPairs ?? examples) ? rest : profile;
      const isBusy = symbols && profile.events >= (leastEvents.get(rivalsOf(profile)) ?? 1);
      return { ...rest, memory: null, ...(isBusy && this.#observe(profile, symbols)) };
    };
    return {
      profiles: profiles.map(report),
      crowds: crowds.map((crowd) => ({ ...crowd, profile: report(crowd.profile) })),
    };
  }

  /** What to save so that a new tracker carries on from here. */
  takeChanges(): StateChange[] {
    return this.#changes.splice(0).flat();
  }

  #observe(profile: WindowProfile, given: SymbolSample): Partial<WindowProfile> {
    const { startMs, endMs, events } = profile;
    // The shards' samples may add up to more than is kept.
    const isTooLarge = given.keys.length > this.plan.symbols;
    const symbols = isTooLarge ? addSamples([given], events, this.plan.symbols) : given;
    const visit = { startMs, endMs, events, symbols, names: namesByPlace(symbols) };
    const { added, dropped, ages, level, ...memory } = this.#memoryOf(profile).observe(visit);
    if (!this.discardsState)
      this.#changes.push(deleting(profile, dropped), added ? saving(profile, added) : []);
    const sources = profile.sources?.map((each) =>
      withNewSymbols(each, symbols, { ages, level }, memory.arrivals),
    );
    const standouts = standoutsOf(profile, visit, ages);
    return { memory, standouts, ...(sources && { sources }) };
  }

  /** By `rivalsOf`. Each count window is one group's alone, and has no rivals. */
  #leastEvents({ profiles, crowds }: Summaries): Map<string, number> {
    const tallies = new Map<string, Map<number, number>>();
    const add = (profile: WindowProfile, groups: number): void => {
      if (this.steps === null || !this.#fields.has(profile.field)) return;
      const tally = tallies.get(rivalsOf(profile)) ?? new Map<number, number>();
      addTo(tally, profile.events, groups);
      tallies.set(rivalsOf(profile), tally);
    };
    for (const profile of profiles) add(profile, 1);
    for (const { profile, groups } of crowds) add(profile, groups.length);
    const { groups } = this.plan;
    return new Map([...tallies].map(([key, tally]) => [key, leastEventsOfBusiest(tally, groups)]));
  }

  #memoryOf({ field, group }: WindowProfile): GroupMemory {
    const memories = this.#fields.get(field)!;
    let memory = memories.get(group);
    if (memory) return memory;
    // Two windows' worth of groups are kept, so none of this window or the last is forgotten.
    if (memories.size >= 3 * this.plan.groups) this.#forgetOldest(field, memories);
    memories.set(group, (memory = new GroupMemory(this.plan.windows, this.steps ?? 1)));
    return memory;
  }

  #forgetOldest(field: string, memories: Memories): void {
    const seenMs = (memory: GroupMemory): number => memory.latest?.endMs ?? 0;
    const latestFirst = [...memories].sort(
      ([groupA, a], [groupB, b]) => seenMs(b) - seenMs(a) || compareText(groupA, groupB),
    );
    for (const [group, memory] of latestFirst.slice(2 * this.plan.groups)) {
      memories.delete(group);
      this.#changes.push(deleting({ field, group }, memory.windows));
    }
  }
}

/** The same for the groups that compete for room in the memory. */
function rivalsOf({ window, field }: WindowProfile): string {
  return `${window} ${field}`;
}
