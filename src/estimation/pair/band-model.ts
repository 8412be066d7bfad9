import { keepWarm } from '../numeric/keep-warm.js';
import { type Band, MERGE_ABOVE_TOTAL } from './bands.js';
import {
  CENTRE,
  LOG_SPREAD,
  ONLY_P_LOG_WEIGHT,
  ONLY_Q_LOG_WEIGHT,
  SECOND_CENTRE,
  SECOND_LOG_SPREAD,
  SECOND_LOG_WEIGHT,
  SLOTS,
} from './shapes.js';
import { SplitLaw } from './split-law.js';

/** Far past any that the priors allow, and short of overflow. */
const MOST_LOG_WEIGHT = 100;

// Loops over a module's constant arrays run twice as fast.
const shares = new Float64Array(4);
const gradient = new Float64Array(SLOTS);
const hessian = new Float64Array(SLOTS * SLOTS);
const score = new Float64Array(SLOTS);
/** The groups' prior chances. */
const weights = new Float64Array(4);

/** The mixture of groups in one band. One instance is set to each band in turn. */
export class BandModel {
  readonly main = new SplitLaw();
  readonly second = new SplitLaw();
  /** For the last row, the posterior chance of each group: main, second, only p and only q. */
  readonly shares = shares;
  /** Of the last band's log-likelihood, in the slots. Only the Hessian's lower triangle is set. */
  readonly gradient = gradient;
  readonly hessian = hessian;
  private hasSecond = false;
  private isMixture = false;

  constructor() {
    keepWarm(this);
  }

  /** `present` has a bit for each slot that the shape uses. */
  set(slots: Float64Array, present: number): void {
    this.hasSecond = has(present, SECOND_LOG_WEIGHT);
    this.isMixture = present >= 1 << SECOND_LOG_WEIGHT;
    this.main.set(slots[CENTRE], slots[LOG_SPREAD], !has(present, LOG_SPREAD));
    if (this.hasSecond)
      this.second.set(
        slots[SECOND_CENTRE],
        slots[SECOND_LOG_SPREAD],
        !has(present, SECOND_LOG_SPREAD),
      );
    shares[0] = 1;
    shares[1] = shares[2] = shares[3] = 0;
    if (!this.isMixture) return;
    let sum = 1;
    for (let group = 1; group < 4; group++) {
      const slot = SECOND_LOG_WEIGHT + group - 1;
      const log = Math.max(-MOST_LOG_WEIGHT, Math.min(MOST_LOG_WEIGHT, slots[slot]));
      sum += weights[group] = has(present, slot) ? Math.exp(log) : 0;
    }
    weights[0] = 1 / sum;
    for (let group = 1; group < 4; group++) weights[group] *= weights[0];
  }

  /** The log-likelihood of one symbol, given its total. Sets `shares`. */
  row(inP: number, inQ: number): number {
    if (!this.isMixture) return this.main.logLikelihood(inP, inQ);
    if (inP + inQ <= MERGE_ABOVE_TOTAL) return Math.log(this.chanceOfFew(inP, inQ));
    const main = this.main.logLikelihood(inP, inQ);
    const second = this.hasSecond ? this.second.logLikelihood(inP, inQ) : -Infinity;
    const alone = this.weightAlone(inP, inQ) > 0 ? 0 : -Infinity;
    const top = Math.max(main, second, alone);
    return top + Math.log(this.share(inP, inQ, relative(main - top), relative(second - top)));
  }

  /** So few events cannot underflow, and need no logarithms. */
  private chanceOfFew(inP: number, inQ: number): number {
    const second = this.hasSecond ? this.second.chance(inP, inQ) : 0;
    return this.share(inP, inQ, this.main.chance(inP, inQ), second);
  }

  /** That of the group which gives only events on the one side that has any. */
  private weightAlone(inP: number, inQ: number): number {
    return inQ === 0 ? weights[2] : inP === 0 ? weights[3] : 0;
  }

  /** Sets `shares` from a row's chances under the two laws, and gives its chance under all groups. */
  private share(inP: number, inQ: number, main: number, second: number): number {
    const alone = this.weightAlone(inP, inQ);
    const ofMain = weights[0] * main + 1e-300;
    const sum = ofMain + weights[1] * second + alone;
    shares[0] = ofMain / sum;
    shares[1] = (weights[1] * second) / sum;
    shares[2] = inQ === 0 ? alone / sum : 0;
    shares[3] = inQ === 0 ? 0 : alone / sum;
    return sum;
  }

  /** `row`, for when only `shares` is wanted. */
  setShares(inP: number, inQ: number): void {
    if (!this.isMixture) return;
    if (inP + inQ <= MERGE_ABOVE_TOTAL) this.chanceOfFew(inP, inQ);
    else this.row(inP, inQ);
  }

  logLikelihood({ mergedRows: rows }: Band): number {
    let sum = 0;
    for (let at = 0; at < rows.length; at += 3)
      sum += rows[at + 2] * this.row(rows[at], rows[at + 1]);
    return sum;
  }

  /** `logLikelihood`, which also sets `gradient` and `hessian`. */
  differentiate({ mergedRows: rows, symbols }: Band): number {
    for (let i = 0; i < SLOTS; i++) gradient[i] = 0;
    hessian.fill(0);
    let sum = 0;
    for (let at = 0; at < rows.length; at += 3) {
      const count = rows[at + 2];
      sum += count * this.row(rows[at], rows[at + 1]);
      // Louis's identity: the mean curvature over the groups, plus the variance of their scores.
      const isSure = shares[0] === 1;
      for (let i = 0; i < SLOTS; i++) score[i] = 0;
      this.main.differentiate(rows[at], rows[at + 1]);
      this.addLaw(this.main, CENTRE, shares[0], count, isSure ? 0 : 1);
      if (isSure) continue;
      if (shares[1] > 0) {
        this.second.differentiate(rows[at], rows[at + 1]);
        this.addLaw(this.second, SECOND_CENTRE, shares[1], count, 1);
        hessian[SECOND_LOG_WEIGHT * SLOTS + SECOND_CENTRE] += count * score[SECOND_CENTRE];
        hessian[SECOND_LOG_WEIGHT * SLOTS + SECOND_LOG_SPREAD] += count * score[SECOND_LOG_SPREAD];
      }
      for (let slot = SECOND_LOG_WEIGHT; slot <= ONLY_Q_LOG_WEIGHT; slot++) {
        score[slot] = shares[slot - SECOND_LOG_WEIGHT + 1];
        gradient[slot] += count * score[slot];
        hessian[slot * SLOTS + slot] += count * score[slot];
      }
      const used = shares[2] + shares[3] > 0 ? SLOTS : ONLY_P_LOG_WEIGHT;
      for (let i = 0; i < used; i++) {
        const scaled = count * score[i];
        if (scaled !== 0) for (let j = 0; j <= i; j++) hessian[i * SLOTS + j] -= scaled * score[j];
      }
    }
    if (!this.isMixture) return sum;
    // The weights are divided by their sum.
    for (let slot = SECOND_LOG_WEIGHT; slot <= ONLY_Q_LOG_WEIGHT; slot++) {
      const weight = (score[slot] = weights[slot - SECOND_LOG_WEIGHT + 1]);
      gradient[slot] -= symbols * weight;
      hessian[slot * SLOTS + slot] -= symbols * weight;
      for (let j = SECOND_LOG_WEIGHT; j <= slot; j++) {
        hessian[slot * SLOTS + j] += symbols * weight * score[j];
      }
    }
    return sum;
  }

  private addLaw(law: SplitLaw, slot: number, share: number, count: number, squares: 0 | 1): void {
    const { dc, ds } = law;
    const weight = count * share;
    score[slot] = share * dc;
    score[slot + 1] = share * ds;
    gradient[slot] += weight * dc;
    gradient[slot + 1] += weight * ds;
    hessian[slot * SLOTS + slot] += weight * (law.dcc + squares * dc * dc);
    hessian[(slot + 1) * SLOTS + slot] += weight * (law.dcs + squares * dc * ds);
    hessian[(slot + 1) * SLOTS + slot + 1] += weight * (law.dss + squares * ds * ds);
  }
}

function has(present: number, slot: number): boolean {
  return (present & (1 << slot)) !== 0;
}

/** e^x for x ≤ 0, skipping the call in the two commonest cases. */
function relative(x: number): number {
  return x === 0 ? 1 : x < -300 ? 0 : Math.exp(x);
}
