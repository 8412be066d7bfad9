import { UsageError } from '../../common/errors.js';

/** Frequencies of frequencies: `[2, 61]` says that 61 symbols were each seen exactly twice. */
export type Profile = readonly (readonly [frequency: number, symbols: number])[];

/** The profile of d samples: each row is a symbol's d frequencies, then how many symbols have them. */
export type JointProfile = readonly (readonly number[])[];

/** The number of events behind a profile. */
export function eventsOf(profile: Profile): number {
  return profile.reduce((sum, [frequency, symbols]) => sum + frequency * symbols, 0);
}

/** The number of distinct symbols behind a profile or a joint profile. */
export function distinctOf(profile: JointProfile): number {
  return profile.reduce((sum, row) => sum + row[row.length - 1], 0);
}

/** Checks a profile, and returns it sorted by frequency with repeats merged and empty rows dropped. */
export function normalizeProfile(rows: unknown): Profile {
  return normalizeJointProfile(rows, 1) as Profile;
}

/** `normalizeProfile` for `dimensions` samples. */
export function normalizeJointProfile(rows: unknown, dimensions: number): JointProfile {
  const shape = `[${'frequency, '.repeat(dimensions)}symbols]`;
  if (!Array.isArray(rows)) throw new UsageError(`A profile is a list of ${shape} rows.`);
  const kept: number[][] = [];
  let events = 0;
  let isInOrder = true;
  for (let index = 0; index < rows.length; index++) {
    const row: unknown = rows[index];
    if (!isRowOfCounts(row, dimensions + 1)) {
      throw new UsageError(`Profile row ${index + 1} must be ${shape}, in whole numbers from 0.`);
    }
    if (row[dimensions] === 0) continue;
    let highest = 0;
    for (let column = 0; column < dimensions; column++) highest = Math.max(highest, row[column]);
    if (highest === 0) {
      throw new UsageError(
        `Profile row ${index + 1} lists symbols that were never seen. Remove it, and give alphabetSize instead.`,
      );
    }
    events += row[dimensions] * highest;
    isInOrder &&= kept.length === 0 || compareRows(kept[kept.length - 1], row, dimensions) < 0;
    kept.push(row);
  }
  if (!Number.isSafeInteger(events)) throw new UsageError('A profile holds under 2^53 events.');
  // So is every profile that a counter made.
  if (isInOrder) return kept;
  const merged: number[][] = [];
  for (const row of kept.sort(compareRows)) {
    const last = merged.at(-1);
    if (last && compareRows(last, row, dimensions) === 0) last[dimensions] += row[dimensions];
    else merged.push(row.slice());
  }
  return merged;
}

function isRowOfCounts(row: unknown, length: number): row is number[] {
  return (
    Array.isArray(row) &&
    row.length === length &&
    row.every((cell) => Number.isSafeInteger(cell) && cell >= 0)
  );
}

/** The order of a normalised profile's rows. Only the first `columns` count. */
export function compareRows(
  a: readonly number[],
  b: readonly number[],
  columns = a.length,
): number {
  let column = 0;
  while (column < columns - 1 && a[column] === b[column]) column++;
  return a[column] - b[column];
}
