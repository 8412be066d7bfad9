import { HashTable } from '../../estimation/profile/hash-table.js';
import { SLICES } from '../../estimation/profile/slices.js';
import { SymbolCounts } from '../../estimation/profile/symbol-counts.js';
import { NAMED_ONE_IN, SymbolNames } from '../../estimation/profile/symbol-names.js';
import { SymbolWeights } from '../../estimation/weights/symbol-weights.js';
import type { RejectedEvent } from '../../common/rejected.js';
import { pastLimit, type EventBatch } from '../windows/events.js';
import type { CountingPlan } from '../windows/options.js';
import { SOURCE_BITS } from './pairs.js';

/** Stands for the sampling rate of events that carry none. */
export const NO_RATE = 0;

/** Exporters use a few rates. Far more means that the wrong field was named. */
const MAX_RATES = 256;
/** Roughly what the heap holds for an empty FieldCounts, and for each name. */
const OWN_BYTES = 1500;
const NAME_BYTES = 120;

/** The counts of the events that were sampled at one rate. */
export class RateCounts extends SymbolCounts {
  /** Events of the same group, field and rate whose symbols other shards hold. */
  eventsElsewhere = 0;
  #weights: SymbolWeights | null = null;

  constructor(
    readonly oneIn: number,
    maxSymbols: number,
  ) {
    super(maxSymbols);
  }

  get allEvents(): number {
    return this.events + this.eventsElsewhere;
  }

  /** Null unless the field is weighted. */
  get weights(): SymbolWeights | null {
    this.#weights?.thinTo(this.level, this.isSample);
    return this.#weights;
  }

  /** The weights, to add to. */
  weighing(): SymbolWeights {
    this.#weights ??= new SymbolWeights(this.maxSymbols);
    return this.weights!;
  }

  /** A dropped symbol that is heavy only by weight came at least once. */
  override get(high: number, low: number): number {
    return super.get(high, low) || (this.level > 0 && this.weights?.isHeavy(high, low) ? 1 : 0);
  }

  override forEachHeavy(visit: (high: number, low: number) => void): void {
    super.forEachHeavy(visit);
    this.weights?.forEachHeavy(visit);
  }
}

/** One group's counts for one field. Rates stay apart until a window closes and its lowest is known. */
export class FieldCounts {
  readonly names: SymbolNames;
  /** The events in each slice, those of other shards included. */
  sliceEvents = new Array<number>(SLICES).fill(0);
  /** How many symbols it is likely to get. It changes only the speed. */
  expectedSymbols = 0;
  #rates: RateCounts[] = [];
  #sampleLevel = 0;

  /** The counts of pairs keep the name of every source: see pairs.ts. */
  constructor(
    readonly maxSymbols: number,
    readonly isOfPairs = false,
  ) {
    this.names = new SymbolNames(isOfPairs ? SOURCE_BITS : undefined);
  }

  get rates(): readonly RateCounts[] {
    return this.#rates;
  }

  get events(): number {
    return this.#rates.reduce((sum, rate) => sum + rate.allEvents, 0);
  }

  get bytes(): number {
    const nameBytes = NAME_BYTES * this.names.symbols.length;
    return this.#rates.reduce(
      (sum, rate) => sum + rate.bytes + (rate.weights?.bytes ?? 0),
      OWN_BYTES + nameBytes,
    );
  }

  /** The total weight that was seen. Null unless the field is weighted. */
  get weight(): number | null {
    if (!this.#rates[0]?.weights) return null;
    return this.#rates.reduce((sum, rate) => sum + (rate.weights?.total ?? 0), 0);
  }

  /** The symbols that are held, once for each of their rates. */
  get kept(): number {
    return this.#rates.reduce((sum, rate) => sum + rate.kept, 0);
  }

  /** Whether it has one exact table, and the name of each symbol in it. */
  get hasEveryName(): boolean {
    const rate = this.#rates[0];
    if (this.#rates.length !== 1 || this.isOfPairs) return false;
    return rate.level === 0 && rate.kept === this.names.symbols.length;
  }

  /** One symbol in 2^level is kept, chosen by `isKept`. */
  get level(): number {
    return this.#rates.reduce((level, rate) => Math.max(level, rate.level), 0);
  }

  /** Whether its window had too many groups, so that only the kept symbols' events are known. */
  get isSample(): boolean {
    return this.#sampleLevel > 0;
  }

  at(oneIn: number): RateCounts {
    const rates = this.#rates;
    for (let index = 0; index < rates.length; index++) {
      if (rates[index].oneIn === oneIn) return rates[index];
    }
    const rate = new RateCounts(oneIn, this.maxSymbols);
    if (rates.length === 0) rate.expect(this.expectedSymbols);
    if (this.isSample) rate.sampleAt(this.#sampleLevel);
    rates.push(rate);
    // Sums of shares then add up in one order, whichever rate came first.
    rates.sort((a, b) => a.oneIn - b.oneIn);
    return rate;
  }

  /** The events that were seen of a symbol. */
  countOf(high: number, low: number): number {
    let count = 0;
    for (const rate of this.#rates) count += rate.get(high, low);
    return count;
  }

  /** The weight that was seen of a symbol. */
  weightOf(high: number, low: number): number {
    return this.#rates.reduce((sum, rate) => sum + (rate.weights?.weightOf(high, low) ?? 0), 0);
  }

  /** The slices in which a symbol came, by their places in the ring. */
  maskOf(high: number, low: number): number {
    let mask = 0;
    for (const rate of this.#rates) mask |= rate.maskOf(high, low);
    return mask;
  }

  /** A symbol's share of the full traffic, by weight if the field has one. */
  shareOf(high: number, low: number): number {
    let own = 0;
    let all = 0;
    for (const rate of this.#rates) {
      const { weights } = rate;
      own += (weights ? weights.weightOf(high, low) : rate.get(high, low)) * (rate.oneIn || 1);
      all += (weights ? weights.total : rate.allEvents) * (rate.oneIn || 1);
    }
    return all === 0 ? 0 : own / all;
  }

  forgetRareNames(): void {
    if (this.isOfPairs) return;
    if (this.hasEveryName && this.events <= NAMED_ONE_IN && !this.#rates[0].weights) return;
    this.names.keepOnly(({ high, low }) => isNameable(this.shareOf(high, low)));
  }

  merge(other: FieldCounts): void {
    for (const rate of other.#rates) {
      const own = this.at(rate.oneIn);
      own.merge(rate);
      own.eventsElsewhere += rate.eventsElsewhere;
      if (rate.weights) own.weighing().merge(rate.weights, 1);
    }
    this.addSliceEvents(other.sliceEvents, 1);
    for (const name of other.names.symbols) this.names.add(name);
  }

  /** Undoes `merge`, at level 0. Call `tidy` once all that is to go has gone. */
  subtract(other: FieldCounts): void {
    for (const rate of other.#rates) {
      const own = this.at(rate.oneIn);
      rate.forEachKept((high, low, count, mask) => own.add(high, low, -count, mask));
      own.eventsElsewhere -= rate.eventsElsewhere;
      if (rate.weights) own.weighing().merge(rate.weights, -1);
    }
    this.addSliceEvents(other.sliceEvents, -1);
  }

  /** Marks again the slices of counts that were merged, which `subtract` may have cleared. */
  markSlicesOf(other: FieldCounts): void {
    for (const rate of other.#rates) {
      const own = this.at(rate.oneIn);
      rate.forEachKept((high, low, _, mask) => own.add(high, low, 0, mask));
    }
  }

  /** Drops the rates and the names that have no events left. */
  tidy(): void {
    this.dropEmptyRates();
    if (!this.isOfPairs) return this.names.keepOnly(({ high, low }) => this.countOf(high, low) > 0);
    const sources = new HashTable();
    for (const rate of this.#rates) {
      rate.forEachKept((high, low) =>
        sources.add(high & SOURCE_BITS.high, low & SOURCE_BITS.low, 1),
      );
    }
    this.names.keepOnly(({ high, low }) => sources.get(high, low) > 0);
  }

  addSliceEvents(events: readonly number[], sign: number): void {
    for (const [slice, count] of events.entries()) this.sliceEvents[slice] += sign * count;
  }

  moveSlices(moves: Uint8Array): void {
    const before = this.sliceEvents;
    this.sliceEvents = before.map(() => 0);
    for (const [slice, count] of before.entries()) this.sliceEvents[moves[slice]] += count;
    for (const rate of this.#rates) rate.moveSlices(moves);
  }

  /** See `SymbolCounts.sampleAt`. Level 0 changes nothing. */
  sampleAt(level: number): void {
    if (level === 0) return;
    this.#sampleLevel = level;
    for (const rate of this.#rates) {
      rate.sampleAt(level);
      rate.eventsElsewhere = 0;
    }
    this.dropEmptyRates();
  }

  /** A rate that was thinned further than the sample stays: it had symbols at the sample's level. */
  dropEmptyRates(): void {
    this.#rates = this.#rates.filter(
      (rate) => rate.allEvents > 0 || rate.level > this.#sampleLevel,
    );
  }
}

export function isNameable(share: number): boolean {
  return share >= 1 / NAMED_ONE_IN;
}

/** One group's counts, in the order of the pipeline's fields and then of its pairs. */
export type GroupCounts = readonly FieldCounts[];

export function newGroupCounts(plan: CountingPlan): GroupCounts {
  const { fields, pairs, limits } = plan;
  return [...fields, ...pairs].map((_, at) => new FieldCounts(limits.symbols, at >= fields.length));
}

export function bytesOfGroup(counts: GroupCounts): number {
  return counts.reduce((bytes, field) => bytes + field.bytes, 0);
}

/** Null if these counts can take the event's sampling rate, or else why not. */
export function refusalOfRate(
  counts: GroupCounts,
  batch: EventBatch,
  index: number,
): RejectedEvent | null {
  const oneIn = batch.oneIn?.[index];
  const isFull = ({ rates }: FieldCounts): boolean =>
    rates.length >= MAX_RATES && !rates.some((rate) => rate.oneIn === oneIn);
  if (oneIn === undefined || !counts.some(isFull)) return null;
  return pastLimit(batch, index, `its window already has ${MAX_RATES} other sampling rates`);
}
