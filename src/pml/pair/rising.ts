const TABLE_SIZE = 48;
/** From here on, three terms of Stirling's series are good to 1e-9. */
const STIRLING_FROM = 8;

/**
 * log(x (x + 1) … (x + n − 1)) and its two derivatives in x, for one x and many n. A difference
 * of log-gamma functions would lose the digits that matter when x is huge, and be slower.
 */
export class RisingFactorial {
  value = 0;
  slope = 0;
  curvature = 0;
  private x = 1;
  private filled = 0;
  private readonly table = new Float64Array(3 * (TABLE_SIZE + 1));

  startAt(x: number): void {
    this.x = x;
    this.filled = 0;
  }

  evaluate(n: number): void {
    const { table } = this;
    const tabled = n <= TABLE_SIZE ? n : STIRLING_FROM;
    for (; this.filled < tabled; this.filled++) {
      const at = 3 * this.filled;
      const factor = this.x + this.filled;
      table[at + 3] = table[at] + Math.log(factor);
      table[at + 4] = table[at + 1] + 1 / factor;
      table[at + 5] = table[at + 2] - 1 / (factor * factor);
    }
    this.value = table[3 * tabled];
    this.slope = table[3 * tabled + 1];
    this.curvature = table[3 * tabled + 2];
    if (n === tabled) return;
    const from = this.x + tabled;
    const more = n - tabled;
    const growth = Math.log1p(more / from);
    const u = 1 / from;
    const v = 1 / (from + more);
    const drop = more * u * v;
    this.value +=
      (from - 0.5) * growth +
      more * (Math.log(from + more) - 1) +
      logGammaTail(v) -
      logGammaTail(u);
    this.slope += growth + drop / 2 + digammaTail(v) - digammaTail(u);
    this.curvature += -drop + trigammaTail(v) - trigammaTail(u);
  }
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
