import type { CountWatch } from '../../estimation/profile/symbol-counts.js';
import { NAMED_ONE_IN, type SymbolNames } from '../../estimation/profile/symbol-names.js';
import type { SymbolColumn } from '../windows/events.js';
import type { CountableBatch } from './countable.js';
import { NO_RATE, type FieldCounts } from './field-counts.js';

/** Counts one field of the events from `start` up to `end`, which share a group and a rate. */
export function countField(
  counts: FieldCounts,
  { batch, columns, slices }: CountableBatch,
  field: number,
  start: number,
  end: number,
  nameSymbols: boolean,
): void {
  const column = columns[field];
  const { hashes, missing, weights } = column;
  const { names, sliceEvents } = counts;
  let present = end - start;
  if (missing !== null) for (let index = start; index < end; index++) present -= missing[index];
  if (present === 0) return;
  const rate = counts.at(batch.oneIn === null ? NO_RATE : batch.oneIn[start]);
  // Against the total so far, each of a table's first thousand symbols would need its name.
  const eventsAtEnd = counts.isOfPairs ? 1 : rate.events + present;
  const least = nameSymbols ? Math.ceil(eventsAtEnd / NAMED_ONE_IN) : Infinity;
  const isNamedByWeight = nameSymbols && weights && !counts.isOfPairs;
  // While a small table has every symbol's name, only a symbol's first event can need one.
  const staysExact = rate.kept + present <= counts.maxSymbols;
  const isAllNamed = least === 1 && staysExact && !isNamedByWeight && counts.hasEveryName;
  const naming = new Naming(
    isNamedByWeight ? Infinity : least,
    isAllNamed ? 1 : Infinity,
    names,
    column,
  );
  rate.addEach(column, slices, start, end, naming);
  if (weights) {
    const sums = rate.weighing();
    let total = sums.total;
    for (let index = start; index < end; index++) if (!missing?.[index]) total += weights[index];
    // A little less than is needed, as this total is rounded.
    const leastWeight = isNamedByWeight ? total / (NAMED_ONE_IN + 1) : Infinity;
    for (let index = start; index < end; index++) {
      if (missing?.[index]) continue;
      const sum = sums.addEvent(hashes[2 * index], hashes[2 * index + 1], weights[index]);
      if (sum > leastWeight) naming.onReached(index);
    }
  }
  addSlices(sliceEvents, slices, missing, start, end);
  if (rate.kept === 0) counts.dropEmptyRates();
}

/** Events mostly come in long runs of one slice. */
function addSlices(
  sliceEvents: number[],
  slices: Uint8Array,
  missing: Uint8Array | null,
  start: number,
  end: number,
): void {
  for (let from = start, to: number; from < end; from = to) {
    const slice = slices[from];
    to = missing === null ? endOfSlice(slices, from + 1, end, slice) : from + 1;
    if (missing === null || missing[from] === 0) sliceEvents[slice] += to - from;
  }
}

function endOfSlice(slices: Uint8Array, index: number, end: number, slice: number): number {
  while (index < end && slices[index] === slice) index++;
  return index;
}

/** Keeps the names of the symbols that come often enough. */
class Naming implements CountWatch {
  constructor(
    readonly least: number,
    readonly most: number,
    private readonly names: SymbolNames,
    private readonly column: SymbolColumn,
  ) {}

  onReached(index: number): void {
    const { names, column } = this;
    const high = column.hashes[2 * index];
    const low = column.hashes[2 * index + 1];
    if (this.most === 1 || !names.has(high, low)) names.addNew(high, low, column.nameAt(index));
  }
}
