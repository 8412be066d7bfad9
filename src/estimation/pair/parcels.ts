import { allocate } from '../numeric/allocate.js';
import { keepWarm } from '../numeric/keep-warm.js';
import type { Pair } from './bands.js';

const COLUMNS = ['massP', 'massQ', 'symbols', 'totals'] as const;
const FIRST_LENGTH = 64;

/**
 * Two distributions, as parcels of seen symbols that share one ratio of p to q.
 *
 * An event picks its symbol in proportion to its rate, so the events' ratios are a fair sample of
 * the ratios of all the mass. A parcel's masses therefore stand for unseen symbols too.
 */
export class Parcels {
  massP = allocate(FIRST_LENGTH);
  massQ = allocate(FIRST_LENGTH);
  symbols = allocate(FIRST_LENGTH);
  /** How often each of a parcel's symbols was seen, in both samples together. */
  totals = allocate(FIRST_LENGTH);
  length = 0;

  constructor() {
    keepWarm(this);
  }

  add(massP: number, massQ: number, symbols: number, total: number): void {
    if (this.length === this.massP.length) this.grow();
    this.massP[this.length] = massP;
    this.massQ[this.length] = massQ;
    this.symbols[this.length] = symbols;
    this.totals[this.length++] = total;
  }

  /** Scales the masses to these sums. */
  normalize(sumP = 1, sumQ = 1): this {
    rescale(this.massP, this.length, sumP);
    rescale(this.massQ, this.length, sumQ);
    return this;
  }

  copy(): Parcels {
    const copy = new Parcels();
    for (const name of COLUMNS) copy[name] = this[name].slice(0, this.length);
    copy.length = this.length;
    return copy;
  }

  private grow(): void {
    for (const name of COLUMNS) {
      const larger = allocate(4 * this.length);
      larger.set(this[name]);
      this[name] = larger;
    }
  }
}

function rescale(masses: Float64Array, length: number, target: number): void {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += masses[i];
  for (let i = 0; i < length; i++) masses[i] *= target / sum;
}

/** The parcels in which each row's symbols have the masses that `massesOf` gives one of them. */
function parcelsOf(
  { bands }: Pair,
  massesOf: (inP: number, inQ: number) => [number, number],
): Parcels {
  const parcels = new Parcels();
  for (const { rows } of bands) {
    for (let at = 0; at < rows.length; at += 3) {
      const [massP, massQ] = massesOf(rows[at], rows[at + 1]);
      const symbols = rows[at + 2];
      parcels.add(massP * symbols, massQ * symbols, symbols, rows[at] + rows[at + 1]);
    }
  }
  return parcels.normalize();
}

/** The two samples as plain counting sees them. */
export function countedParcels(pair: Pair): Parcels {
  return parcelsOf(pair, (inP, inQ) => [inP, inQ]);
}

/** One distribution behind both samples. */
export function unchangedParcels(pair: Pair): Parcels {
  return parcelsOf(pair, (inP, inQ) => [inP + inQ, inP + inQ]);
}

/**
 * The same, but for the mass of its own that each side could hide one time in 20. Only an event
 * that repeats a symbol can show such mass.
 */
export function overlookedParcels(pair: Pair): Parcels {
  const [missedP, missedQ] = [pair.eventsP, pair.eventsQ].map(
    (events) => -Math.expm1(Math.log(0.05) / Math.max(1, Math.min(events, pair.repeats))),
  );
  const parcels = unchangedParcels(pair).normalize(1 - missedP, 1 - missedQ);
  parcels.add(missedP, 0, Math.max(1, missedP * pair.eventsP), 0);
  parcels.add(0, missedQ, Math.max(1, missedQ * pair.eventsQ), 0);
  return parcels;
}
