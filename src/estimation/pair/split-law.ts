import { keepWarm } from '../numeric/keep-warm.js';
import { MERGE_ABOVE_TOTAL } from './bands.js';
import { RisingFactorial } from './rising.js';

/** A law for the splits of a group of symbols: a beta law, or a single point if it has no spread. */
export class SplitLaw {
  isPoint = true;
  /** The mean split, and 1 minus it. */
  toP = 0.5;
  toQ = 0.5;
  /** The beta law's parameters. */
  alpha = 1;
  beta = 1;
  /** Derivatives of the last log-likelihood in the centre (c) and the log spread (s). */
  dc = 0;
  ds = 0;
  dcc = 0;
  dcs = 0;
  dss = 0;
  private centre = NaN;
  private logSpread = NaN;
  /** NaN until they are needed. */
  private logToP = NaN;
  private logToQ = NaN;
  private readonly risingP = new RisingFactorial();
  private readonly risingQ = new RisingFactorial();
  private readonly risingTotal = new RisingFactorial();

  constructor() {
    keepWarm(this);
  }

  /** The centre is the log odds of the mean. The spread is √(1/α + 1/β), near the log odds' deviation. */
  set(centre: number, logSpread: number, isPoint: boolean): void {
    // Under most shapes, one band's law is the next one's too.
    if (centre === this.centre && logSpread === this.logSpread && isPoint === this.isPoint) return;
    this.centre = centre;
    this.logSpread = logSpread;
    this.isPoint = isPoint;
    const odds = Math.exp(Math.max(-60, Math.min(60, centre)));
    this.toQ = 1 / (1 + odds);
    this.toP = odds * this.toQ;
    if (isPoint) {
      this.logToP = NaN;
      this.ds = this.dcs = this.dss = 0;
      return;
    }
    const precision = Math.exp(-2 * Math.max(-20, Math.min(20, logSpread)));
    this.alpha = precision / this.toQ;
    this.beta = precision / this.toP;
    this.risingP.startAt(this.alpha);
    this.risingQ.startAt(this.beta);
    this.risingTotal.startAt(this.alpha + this.beta);
  }

  /** The log probability that a symbol's events fall in one given order, `inP` of them in p. */
  logLikelihood(inP: number, inQ: number): number {
    if (this.isPoint) {
      if (Number.isNaN(this.logToP)) {
        const { toP, toQ } = this;
        this.logToP = toQ < 0.5 ? Math.log1p(-toQ) : Math.log(toP);
        this.logToQ = toP < 0.5 ? Math.log1p(-toP) : Math.log(toQ);
      }
      return inP * this.logToP + inQ * this.logToQ;
    }
    if (inP + inQ <= MERGE_ABOVE_TOTAL) return Math.log(this.chance(inP, inQ) + 1e-300);
    return this.risingP.logAt(inP) + this.risingQ.logAt(inQ) - this.risingTotal.logAt(inP + inQ);
  }

  /** That probability itself, for a few whole events. It is Pólya's urn, one event at a time. */
  chance(inP: number, inQ: number): number {
    const { alpha, beta, toP, toQ, isPoint } = this;
    let chance = 1;
    for (let i = 0; i < inP; i++) chance *= isPoint ? toP : (alpha + i) / (alpha + beta + i);
    for (let i = 0; i < inQ; i++) chance *= isPoint ? toQ : (beta + i) / (alpha + beta + inP + i);
    return chance;
  }

  /** Sets the derivatives of `logLikelihood`. */
  differentiate(inP: number, inQ: number): void {
    const { toP, toQ, alpha, beta, risingP, risingQ, risingTotal } = this;
    if (this.isPoint) {
      this.dc = inP * toQ - inQ * toP;
      this.dcc = -(inP + inQ) * toP * toQ;
      return;
    }
    risingP.differentiate(inP);
    risingQ.differentiate(inQ);
    risingTotal.differentiate(inP + inQ);
    // First in log α and log β, whose slopes in the centre are toP and −toQ, and −2 in the spread.
    const da = alpha * (risingP.slope - risingTotal.slope);
    const db = beta * (risingQ.slope - risingTotal.slope);
    const daa = da + alpha * alpha * (risingP.curvature - risingTotal.curvature);
    const dbb = db + beta * beta * (risingQ.curvature - risingTotal.curvature);
    const dab = -alpha * beta * risingTotal.curvature;
    this.dc = toP * da - toQ * db;
    this.ds = -2 * (da + db);
    this.dcc = toP * toP * daa + toQ * toQ * dbb + toP * toQ * (da + db - 2 * dab);
    this.dcs = -2 * (toP * (daa + dab) - toQ * (dab + dbb));
    this.dss = 4 * (daa + 2 * dab + dbb);
  }
}
