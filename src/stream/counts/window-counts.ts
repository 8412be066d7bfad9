import { SLICES, type Slices } from '../../estimation/profile/slices.js';
import { forEachJointly } from '../../estimation/profile/symbol-counts.js';
import { NO_RATE, type FieldCounts } from './field-counts.js';
import type { WindowSlicing } from './slicing.js';

/** Fewer events say too little about bursts, and without slices small groups share their solves. */
export const MIN_SLICED_EVENTS = 64;
/**
 * A sampled group is scaled up only from this many kept symbols. Among a million narrow groups,
 * many keep one or two by chance, and would pass for wide.
 */
export const MIN_SCALED_SYMBOLS = 8;

/** Which counts a summary describes. */
export interface WindowPlace {
  group: string | null;
  startMs: number | null;
  endMs: number | null;
}

/** One group's counts for one field over a whole window. */
export interface WindowCounts {
  counts: FieldCounts;
  place: WindowPlace;
  /** Seeds the thinning of mixed rates. */
  window: number;
  /** Null where the order of events is not known, or not wanted. Masks are then 0. */
  slices: Slices | null;
  /** The place in the ring of the window's first slice. */
  firstSlice: number;
}

export function windowCountsOf(
  counts: FieldCounts,
  window: number,
  slicing: WindowSlicing | null,
  place: WindowPlace,
): WindowCounts {
  const slices = slicing && slicesOf(counts, slicing);
  return { counts, place, window, slices, firstSlice: slicing?.first ?? 0 };
}

function slicesOf(
  counts: FieldCounts,
  { first, count, isByPosition }: WindowSlicing,
): Slices | null {
  if (counts.events < MIN_SLICED_EVENTS || counts.isSample) return null;
  if (counts.rates.some(({ oneIn }) => oneIn !== NO_RATE)) return null;
  const { sliceEvents } = counts;
  const events = sliceEvents.slice(first, first + count);
  for (let at = 0; events.length < count; at++) events.push(sliceEvents[at]);
  // Counts that version 1 sent to a shard have no slices.
  return events.reduce((a, b) => a + b, 0) === counts.events ? { events, isByPosition } : null;
}

/** Turns a mask of places in the ring into one whose bit 0 is the window's first slice. */
export function inOrder(mask: number, { slices, firstSlice }: WindowCounts): number {
  if (slices === null) return 0;
  const turned = (mask >>> firstSlice) | (mask << (SLICES - firstSlice));
  return turned & (-1 >>> (SLICES - slices.events.length));
}

/**
 * Visits each symbol of a window once, in no set order. If the counts were thinned, a symbol
 * `standsFor` all that it was chosen from. A shard has only its own symbols.
 */
export function forEachSymbol(
  sample: WindowCounts,
  visit: (high: number, low: number, count: number, mask: number, standsFor: number) => void,
): void {
  const { counts } = sample;
  const { rates } = counts;
  if (rates.length === 1 && counts.level === 0) {
    rates[0].forEachKept((high, low, count, mask) =>
      visit(high, low, count, inOrder(mask, sample), 1),
    );
    return;
  }
  forEachJointly(rates, (high, low, each, standsFor) => {
    const mask = inOrder(counts.maskOf(high, low), sample);
    visit(
      high,
      low,
      each.reduce((a, b) => a + b),
      mask,
      standsFor,
    );
  });
}

/** Whether these counts are a sample that is too small to stand for its group. */
export function isTooNarrow(counts: FieldCounts): boolean {
  return counts.isSample && counts.kept < MIN_SCALED_SYMBOLS;
}

/** The events of a group, scaled up if its counts are a sample. */
export function eventsIn(counts: FieldCounts): number {
  if (!counts.isSample) return counts.events;
  return counts.rates.reduce((sum, { events, level }) => sum + events * 2 ** level, 0);
}
