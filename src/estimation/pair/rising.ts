import { keepWarm } from '../numeric/keep-warm.js';

/** Up to so many whole factors are taken one by one. */
const FEW_FACTORS = 12;
/** From here on, three terms of Stirling's series are good to 3e-7. */
const STIRLING_FROM = 3;

/**
 * log(x (x + 1) … (x + n − 1)) and its two derivatives in x, for one x and many n, which are whole
 * or at least 3. A difference of log-gamma functions would lose the digits that matter when x is
 * huge, and be slower.
 */
export class RisingFactorial {
  slope = NaN;
  curvature = NaN;
  private x = NaN;
  /** The factors that are taken one by one before the series takes over. */
  private skipped = 0;
  /** The part of the series that does not depend on n, and log(x + skipped). NaN until first needed. */
  private fixed = NaN;
  private logFrom = NaN;

  constructor() {
    keepWarm(this);
  }

  startAt(x: number): void {
    this.x = x;
    this.skipped = x < STIRLING_FROM ? STIRLING_FROM : 0;
    this.fixed = NaN;
  }

  logAt(n: number): number {
    if (isFew(n)) return logOfFew(this.x, n);
    const from = this.x + this.skipped;
    if (Number.isNaN(this.fixed)) {
      this.fixed = logOfFew(this.x, this.skipped) - logGammaTail(1 / from);
      this.logFrom = Math.log(from);
    }
    const more = n - this.skipped;
    const growth = (from + more - 0.5) * logGrowth(more / from);
    return this.fixed + growth + more * (this.logFrom - 1) + logGammaTail(1 / (from + more));
  }

  /** Sets `slope` and `curvature`. */
  differentiate(n: number): void {
    const { x } = this;
    const few = isFew(n) ? n : this.skipped;
    let slope = 0;
    let curvature = 0;
    for (let i = 0; i < few; i++) {
      const inverse = 1 / (x + i);
      slope += inverse;
      curvature -= inverse * inverse;
    }
    if (n > few) {
      const u = 1 / (x + few);
      const v = 1 / (x + n);
      const ratio = (n - few) * u;
      slope += logGrowth(ratio) + (ratio * v) / 2 + digammaTail(v) - digammaTail(u);
      curvature += trigammaTail(v) - trigammaTail(u) - ratio * v;
    }
    this.slope = slope;
    this.curvature = curvature;
  }
}

function isFew(n: number): boolean {
  return n <= FEW_FACTORS && n === (n | 0);
}

function logOfFew(x: number, n: number): number {
  let log = 0;
  let product = 1;
  for (let i = 0; i < n; i++) {
    product *= x + i;
    if (product < 1e150) continue;
    log += Math.log(product);
    product = 1;
  }
  return n === 0 ? 0 : log + Math.log(product);
}

function logGrowth(ratio: number): number {
  return ratio > 0.01 ? Math.log(1 + ratio) : Math.log1p(ratio);
}

function logGammaTail(u: number): number {
  return u * (1 / 12 - u * u * (1 / 360 - (u * u) / 1260));
}

function digammaTail(u: number): number {
  return -u * u * (1 / 12 - u * u * (1 / 120 - (u * u) / 252));
}

function trigammaTail(u: number): number {
  return u * u * (1 / 2 + u * (1 / 6 - u * u * (1 / 30 - (u * u) / 42)));
}
