import type { Pair } from './bands.js';
import type { Scenario } from './posterior.js';
import type { SplitLaw } from './split-law.js';

/** Equally likely values that stand for a standard normal: the means of its slices, rescaled. */
const FEW_NODES = mirrored([0.35, 1.3703]);
const MANY_NODES = mirrored([0.0794, 0.2402, 0.4075, 0.5867, 0.7868, 1.0242, 1.3397, 1.9893]);
/** Rows of fewer symbols than this have a group drawn for each symbol. */
const SHARED_FROM = 3;

function mirrored(values: readonly number[]): Float64Array {
  return Float64Array.from([...values.map((value) => -value), ...values]);
}

/**
 * Two distributions, as parcels of symbols that share one ratio of p to q. A parcel has a mass
 * under each.
 *
 * An event picks its symbol in proportion to its rate, so the events' ratios are a fair sample of
 * the ratios of all the mass, that of unseen symbols too. No parcel is needed for those.
 */
export class Parcels {
  massP = new Float64Array(1024);
  massQ = new Float64Array(1024);
  /** How often each of a parcel's symbols was seen, in both samples together. */
  totals = new Float64Array(1024);
  length = 0;

  add(massP: number, massQ: number, total: number): void {
    if (this.length === this.massP.length) {
      for (const name of ['massP', 'massQ', 'totals'] as const) {
        const larger = new Float64Array(2 * this.length);
        larger.set(this[name]);
        this[name] = larger;
      }
    }
    this.massP[this.length] = massP;
    this.massQ[this.length] = massQ;
    this.totals[this.length++] = total;
  }

  normalize(): this {
    for (const masses of [this.massP, this.massQ]) {
      let sum = 0;
      for (let i = 0; i < this.length; i++) sum += masses[i];
      for (let i = 0; i < this.length; i++) masses[i] /= sum;
    }
    return this;
  }
}

/** The two samples as plain counting sees them. */
export function countedParcels({ bands }: Pair): Parcels {
  const parcels = new Parcels();
  for (const { rows } of bands) {
    for (let at = 0; at < rows.length; at += 3) {
      parcels.add(rows[at] * rows[at + 2], rows[at + 1] * rows[at + 2], rows[at] + rows[at + 1]);
    }
  }
  return parcels.normalize();
}

export interface Noise {
  uniform: () => number;
  normal: () => number;
}

/** Draws every symbol's split from its posterior under a scenario, into `parcels`. */
export function drawParcels(
  { posterior, coefficients }: Scenario,
  noise: Noise,
  parcels: Parcels,
): Parcels {
  const { model, pair } = posterior;
  const { shares } = model;
  const add = (group: number, inP: number, inQ: number, symbols: number, events: number): void => {
    if (group >= 2) parcels.add(group === 2 ? events : 0, group === 2 ? 0 : events, inP + inQ);
    else
      addFromLaw(
        group === 0 ? model.main : model.second,
        inP,
        inQ,
        symbols,
        events,
        noise,
        parcels,
      );
  };
  parcels.length = 0;
  for (const [band, { rows }] of pair.bands.entries()) {
    posterior.selectBand(band, coefficients);
    for (let at = 0; at < rows.length; at += 3) {
      const inP = rows[at];
      const inQ = rows[at + 1];
      const symbols = rows[at + 2];
      model.row(inP, inQ);
      if (symbols < SHARED_FROM) {
        for (let symbol = 0; symbol < symbols; symbol++) {
          let group = 0;
          for (let left = noise.uniform() - shares[0]; left > 0 && group < 3;)
            left -= shares[++group];
          add(group, inP, inQ, 1, jitter(inP + inQ, noise));
        }
        continue;
      }
      for (let group = 0; group < 4; group++) {
        if (shares[group] < 1e-6) continue;
        const members = symbols * shares[group];
        add(
          group,
          inP,
          inQ,
          Math.max(members, 2),
          jitter(symbols * (inP + inQ), noise) * shares[group],
        );
      }
    }
  }
  return parcels.normalize();
}

/** The rate behind a Poisson count, by Wilson and Hilferty's approximation of the gamma law. */
function jitter(events: number, noise: Noise): number {
  const root = Math.max(0.1, 1 - 1 / (9 * events) + noise.normal() / (3 * Math.sqrt(events)));
  return events * root * root * root;
}

function addFromLaw(
  law: SplitLaw,
  inP: number,
  inQ: number,
  symbols: number,
  events: number,
  noise: Noise,
  parcels: Parcels,
): void {
  const total = inP + inQ;
  if (law.isPoint) return parcels.add(events * law.toP, events * law.toQ, total);
  // The log odds of a beta law are nearly normal, with these moments.
  const alpha = law.alpha + inP;
  const beta = law.beta + inQ;
  const odds = geometricMean(alpha) / geometricMean(beta);
  const deviation = Math.min(6, Math.sqrt(logVariance(alpha) + logVariance(beta)));
  const common = (deviation * noise.normal()) / Math.sqrt(symbols);
  if (symbols === 1) return addAtOdds(odds * Math.exp(common), events, total, parcels);
  const nodes = symbols < 40 ? FEW_NODES : MANY_NODES;
  const own = deviation * Math.sqrt(1 - 1 / symbols);
  for (let node = 0; node < nodes.length; node++) {
    addAtOdds(odds * Math.exp(common + own * nodes[node]), events / nodes.length, total, parcels);
  }
}

function addAtOdds(odds: number, events: number, total: number, parcels: Parcels): void {
  const toQ = events / (1 + odds);
  parcels.add(toQ * odds, toQ, total);
}

/** e to the mean logarithm of a gamma variable, e^ψ(shape), to about 0.1%. */
function geometricMean(shape: number): number {
  if (shape >= 2) return shape - 0.5 + 1 / (24 * (shape - 0.5));
  return (shape + 0.5 + 1 / (24 * (shape + 0.6))) * Math.exp(-Math.min(12, 1 / shape));
}

/** The variance of that logarithm, ψ′(shape). */
function logVariance(shape: number): number {
  return 1 / (shape * shape) + 1 / (shape + 0.5 + 1 / (12 * (shape + 0.6)));
}
