import type { Profile } from '../../../estimation/profile/profile.js';
import { addTo } from '../../counts/ranking.js';
import type { Past } from './arrivals.js';
import { keyBound, placeOfKey } from './sample.js';

/** Symbols with more events hardly ever fall in one window by chance, nor go unseen. */
const LIGHT_EVENTS = 40;
/** An excess within this many deviations, plus this share of the singletons, is no burstiness. */
const CHANCE_DEVIATIONS = 3;
const HARMLESS_EXCESS = 0.02;

/** One window in the memory. */
export interface Remembered {
  serial: number;
  /** Null for events without times. */
  endMs: number | null;
  events: number;
  level: number;
  /** Rising. */
  keys: Float64Array;
  counts: Float64Array;
  ages: Uint8Array;
  /** For a weighted field: each symbol's weight, in events of the window's mean weight. */
  weights?: number[];
}

/** The sum of some remembered windows, symbol by symbol, in order of key. */
export class Totals {
  keys = new Float64Array();
  /** The serial of the window in which each symbol arrived. */
  arrivedIn = new Float64Array();
  #events = new Float64Array();
  #windows = new Uint16Array();

  /** Adds a window that is later than all the others. */
  add({ serial, keys, counts, ages }: Remembered): void {
    const room = this.keys.length + keys.length;
    // One buffer for all four, as there may be thousands of small groups.
    const buffer = new ArrayBuffer(26 * room);
    const sumKeys = new Float64Array(buffer, 0, room);
    const arrivedIn = new Float64Array(buffer, 8 * room, room);
    const events = new Float64Array(buffer, 16 * room, room);
    const windows = new Uint16Array(buffer, 24 * room, room);
    let length = 0;
    for (let own = 0, added = 0; own < this.keys.length || added < keys.length;) {
      const ownKey = own < this.keys.length ? this.keys[own] : Infinity;
      const addedKey = added < keys.length ? keys[added] : Infinity;
      if (ownKey <= addedKey) {
        arrivedIn[length] = this.arrivedIn[own];
        events[length] = this.#events[own];
        windows[length] = this.#windows[own++];
      }
      if (addedKey <= ownKey) {
        arrivedIn[length] = serial - ages[added];
        events[length] += counts[added++];
        windows[length] += 1;
      }
      if (windows[length] > 0) sumKeys[length++] = Math.min(ownKey, addedKey);
    }
    this.keys = sumKeys.subarray(0, length);
    this.arrivedIn = arrivedIn.subarray(0, length);
    this.#events = events.subarray(0, length);
    this.#windows = windows.subarray(0, length);
  }

  /** Takes out the earliest window. The next `add` drops the symbols that only it had. */
  subtract({ keys, counts }: Remembered): void {
    for (let at = 0, own = 0; at < keys.length; at++) {
      own = placeOfKey(this.keys, keys[at], own);
      this.#events[own] -= counts[at];
      this.#windows[own] -= 1;
    }
  }

  /**
   * The profile to fit. A client that sends twenty requests and leaves is one draw, not twenty. So
   * where more symbols keep to one window than chance allows, it counts windows and not events.
   */
  past(level: number, windowEvents: readonly number[]): Past {
    const end = placeOfKey(this.keys, keyBound(level));
    const byEvents = profileOf(this.#events.subarray(0, end));
    const byWindows = profileOf(this.#windows.subarray(0, end));
    const events = windowEvents.reduce((sum, each) => sum + each, 0);
    let byChance = 0;
    for (const [frequency, symbols] of byEvents) {
      if (frequency === 1 || frequency > LIGHT_EVENTS) continue;
      for (const each of windowEvents) byChance += symbols * (each / events) ** frequency;
    }
    const singletons = singletonsOf(byEvents);
    const allowed = CHANCE_DEVIATIONS * Math.sqrt(byChance + 1) + HARMLESS_EXCESS * singletons;
    const isBursty = singletonsOf(byWindows) - singletons - byChance > allowed;
    return { profile: isBursty ? byWindows : byEvents, standsFor: 2 ** level };
  }
}

function profileOf(frequencies: Float64Array | Uint16Array): Profile {
  const light = new Array<number>(LIGHT_EVENTS + 1).fill(0);
  const heavy = new Map<number, number>();
  for (let at = 0; at < frequencies.length; at++) {
    if (frequencies[at] <= LIGHT_EVENTS) light[frequencies[at]] += 1;
    else addTo(heavy, frequencies[at]);
  }
  const profile: [number, number][] = [];
  light.forEach((symbols, frequency) => symbols > 0 && profile.push([frequency, symbols]));
  return profile.concat([...heavy].sort(([a], [b]) => a - b));
}

function singletonsOf(profile: Profile): number {
  return profile[0]?.[0] === 1 ? profile[0][1] : 0;
}
