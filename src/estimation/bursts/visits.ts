// From a window's timing to its visits, which are far nearer to independent than its events are.
import { allocate } from '../numeric/allocate.js';
import { dot } from '../numeric/linear.js';
import type { Profile } from '../profile/profile.js';
import { clusteringOf } from './independence.js';
import { fitReturns, type Returns } from './returns.js';
import { type GapRow, gapRowsOf, lagChances, STEADY_MARKS, type Timing } from './timing.js';

/** If two events share a slice more often than this, there is little more than one slice to go by. */
const MOST_SAME_SLICE = 0.7;
/** Independent windows show this much clustering about 1 time in 50. */
const BURSTY_DEVIATIONS = 2.25;
/** The correction grows from none to all over this many more, so that a series does not jump. */
const EASING_DEVIATIONS = 0.4;
/** For a steady symbol whose visits are larger than usual. Tuned on real streams. */
const MARKS_PER_LARGE_VISIT = 3;

/** Symbols with the same events and visits. Those whose visits are in doubt are shared out. */
export interface VisitRow extends Pick<GapRow, 'events' | 'roughVisits' | 'symbols'> {
  visits: number;
}

/** The visits of a window whose events are not independent. */
export interface Visits {
  rows: VisitRow[];
  /** The frequencies of frequencies of visits, in whole symbols. */
  profile: Profile;
  eventsPerVisit: number;
  /** From 0 to 1: the share of the repeated symbols' repeats that only continue a visit. */
  burstiness: number;
  /** How much the symbols for each event vary between parts of the window, as a relative error. */
  unevenness: number;
}

/** `unknown` if the window has too little order to tell, and `sorted` if its order is that of its symbols. */
export type Bursts = Visits | 'none' | 'unknown' | 'sorted';

/** Tests a window for bursts, and counts its visits if it has them. */
export function burstsOf(timing: Timing, symbolWeight = 1): Bursts {
  const rows = gapRowsOf(timing);
  if (rows.length === 1 && (rows[0].events === 1 || rows[0].symbols === 1)) return 'none';
  // One symbol's burst may fill a few slices, and says nothing of when the others could come.
  const chances = lagChances(timing.sliceMarks);
  if (chances[0] > MOST_SAME_SLICE && lagChances(timing.sliceEvents)[0] > MOST_SAME_SLICE)
    return 'unknown';
  const deviations = clusteringOf(
    rows,
    timing.sliceEvents,
    symbolWeight,
    BURSTY_DEVIATIONS,
    BURSTY_DEVIATIONS + EASING_DEVIATIONS,
  );
  const strength = Math.min(1, (deviations - BURSTY_DEVIATIONS) / EASING_DEVIATIONS);
  if (strength <= 0) return 'none';
  if (timing.isByPosition && isSorted(rows, timing.sliceEvents.length, symbolWeight))
    return 'sorted';

  const returns = fitReturns(rows, chances);
  const sameSlice = Math.min(chances[0], MOST_SAME_SLICE);
  const steadyMarks = Math.max(2, Math.min(STEADY_MARKS, 0.5 / sameSlice));
  const eased: VisitRow[] = [];
  const usualSize = addSparse(eased, rows, steadyMarks, returns, sameSlice, strength) || 1;
  for (const row of rows) {
    if (row.marks >= steadyMarks)
      addEased(eased, row, steadyVisits(row, usualSize, sameSlice), row.symbols, strength);
  }
  let allEvents = 0;
  let allVisits = 0;
  let repeated = 0;
  let continued = 0;
  for (const { events, visits, symbols } of eased) {
    allEvents += symbols * events;
    allVisits += symbols * visits;
    if (events === 1) continue;
    repeated += symbols;
    continued += (symbols * (events - visits)) / (events - 1);
  }
  return {
    rows: eased,
    profile: profileOf(eased),
    eventsPerVisit: allEvents / allVisits,
    burstiness: continued / repeated,
    unevenness: unevennessOf(timing),
  };
}

/** The standard error of a ratio over the window's quarters, less what sampling explains. */
function unevennessOf({ sliceEvents, sliceMarks }: Timing): number {
  let events = 0;
  let marks = 0;
  for (let slice = 0; slice < sliceEvents.length; slice++) {
    events += sliceEvents[slice];
    marks += sliceMarks[slice];
  }
  if (marks === 0) return 0;
  const residuals = allocate(4);
  for (let slice = 0; slice < sliceEvents.length; slice++) {
    residuals[((4 * slice) / sliceEvents.length) | 0] +=
      sliceMarks[slice] / marks - sliceEvents[slice] / events;
  }
  return Math.sqrt(Math.max(0, (4 / 3) * dot(residuals, residuals) - 1 / marks + 1 / events));
}

/** In sorted input no symbol comes back, and only one crosses each border between slices. */
function isSorted(rows: readonly GapRow[], slices: number, symbolWeight: number): boolean {
  const crossings = sumOf(rows, ({ marks }) => marks - 1);
  return crossings < slices * symbolWeight && crossings === sumOf(rows, ({ gaps }) => gaps[1]);
}

/**
 * Adds the symbols with fewer than `steadyMarks`, and gives their events for each visit. A symbol's
 * visits are the marks that begin one, and any that began in an already marked slice.
 */
function addSparse(
  eased: VisitRow[],
  rows: readonly GapRow[],
  steadyMarks: number,
  returns: Returns,
  sameSlice: number,
  strength: number,
): number {
  const byChance = allocate(STEADY_MARKS);
  for (let starts = 1; starts < steadyMarks; starts++)
    byChance[starts] = (returns.rates[starts] * starts * sameSlice) / 2 / (1 - starts * sameSlice);
  // A crowd of events in one slice hides no more visits than a few do.
  const roomOf = ({ gaps }: GapRow, starts: number): number =>
    Math.min(gaps[0], 1 + 3 * byChance[starts]);
  const expected = allocate(STEADY_MARKS);
  const possible = allocate(STEADY_MARKS);
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    for (let starts = row.marks < steadyMarks ? row.marks : 0; starts > 0; starts--) {
      const symbols = row.symbols * returns.starts[index][starts];
      if (symbols === 0) continue;
      expected[row.marks] += symbols * byChance[starts];
      possible[row.marks] += symbols * roomOf(row, starts);
    }
  }
  let allEvents = 0;
  let allVisits = 0;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    for (let starts = 1; starts <= row.marks && row.marks < steadyMarks; starts++) {
      const symbols = row.symbols * returns.starts[index][starts];
      if (symbols === 0) continue;
      const room = roomOf(row, starts);
      const visits =
        starts + (room && room * Math.min(1, expected[row.marks] / possible[row.marks]));
      allEvents += symbols * row.events;
      allVisits += symbols * visits;
      addEased(eased, row, visits, symbols, strength);
    }
  }
  return allEvents / allVisits;
}

/** Visits of the usual size, unless so many would have marked far more slices. */
function steadyVisits({ events, marks }: GapRow, usualSize: number, sameSlice: number): number {
  const usual = Math.max(marks, events / usualSize);
  const slices = 1 / sameSlice;
  const empty = slices * Math.exp(-usual / slices);
  const isPlausible =
    slices - marks <= empty + 1 + 2 * Math.sqrt(Math.min(empty, usual + empty - slices));
  // Coarse times leave fewer and longer slices, so a visit marks fewer.
  const marksPerVisit = Math.min(MARKS_PER_LARGE_VISIT, Math.max(1, slices / 8));
  return isPlausible ? usual : marks / marksPerVisit;
}

/** Goes part of the way from the events to the visits, and makes those whole. */
function addEased(
  eased: VisitRow[],
  row: GapRow,
  found: number,
  symbols: number,
  strength: number,
): void {
  const exact = strength < 1 ? row.events * (found / row.events) ** strength : found;
  const visits = exact < STEADY_MARKS ? exact : Math.round(exact);
  const whole = Math.floor(visits + 1e-9);
  addWhole(eased, row, whole, symbols * (1 - (visits - whole)));
  addWhole(eased, row, whole + 1, symbols * (visits - whole));
}

function addWhole(
  eased: VisitRow[],
  { events, roughVisits }: GapRow,
  visits: number,
  symbols: number,
): void {
  if (symbols < 1e-6) return;
  const last = eased.at(-1);
  if (last?.events === events && last.visits === visits && last.roughVisits === roughVisits)
    last.symbols += symbols;
  else eased.push({ events, roughVisits, visits, symbols });
}

function sumOf(rows: readonly GapRow[], each: (row: GapRow) => number): number {
  return rows.reduce((sum, row) => sum + row.symbols * each(row), 0);
}

/** Rounds the running total from the top, so that no symbol is lost. */
function profileOf(rows: readonly VisitRow[]): Profile {
  const symbolsByVisits = new Map<number, number>();
  for (const { visits, symbols } of rows) {
    symbolsByVisits.set(visits, (symbolsByVisits.get(visits) ?? 0) + symbols);
  }
  const profile: [number, number][] = [];
  let [exact, rounded] = [0, 0];
  for (const [visits, symbols] of [...symbolsByVisits].sort(([a], [b]) => b - a)) {
    const whole = Math.round((exact += symbols)) - rounded;
    rounded += whole;
    if (whole > 0) profile.push([visits, whole]);
  }
  return profile.reverse();
}
