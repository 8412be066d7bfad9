import { allocate, copyOf } from '../numeric/allocate.js';
import { addScaled, dot, logDeterminant, solveUpper } from '../numeric/linear.js';
import { Normals } from '../smooth/normals.js';
import { BandModel } from './band-model.js';
import type { Pair } from './bands.js';
import { fitShape, type ShapeFit, ShapePosterior } from './shape-fit.js';
import { ALL_MOVE, CHANGES, NO_CHANGE } from './shapes.js';

/** Proposals are a little wider than Laplace's approximation, whose tails are often too thin. */
const PROPOSAL_SCALE = 1.15;

/** A shape with values for its coefficients. */
export interface Scenario {
  readonly posterior: ShapePosterior;
  readonly coefficients: Float64Array;
}

export interface PairPosterior {
  /** The probability that p and q are one distribution. */
  readonly noChange: number;
  /** Equally likely scenarios, given that p and q differ. */
  readonly changed: readonly Scenario[];
  /** If the samples show no change, the likeliest move of all symbols that they could have missed. */
  readonly undetectable: Scenario | null;
}

/** Weighs every shape by its evidence, and draws `count` scenarios by importance sampling. */
export function pairPosterior(pair: Pair, count: number): PairPosterior {
  const model = new BandModel();
  const none = fitShape(new ShapePosterior(pair, NO_CHANGE, model), 0, -Infinity);
  const shift = typicalShift(pair);
  let best = -Infinity;
  const allFits = CHANGES.map((shape) => {
    const fit = fitShape(new ShapePosterior(pair, shape, model), shift, best - 3);
    best = Math.max(best, fit.logEvidence);
    return fit;
  });
  const fits = allFits.filter(({ logEvidence }) => logEvidence > best - 6);

  // Few rows leave the posterior far from normal, and also make proposals cheap.
  const rowCount = pair.bands.reduce((sum, { mergedRows }) => sum + mergedRows.length / 3, 0);
  const budget = Math.max(1.5 * count, Math.min(500, 1500 / rowCount));
  const claims = fits.map(({ logEvidence }) => Math.exp((logEvidence - best) / 2));
  const allClaims = claims.reduce((sum, claim) => sum + claim, 0);
  const normals = new Normals();
  const proposals = fits.flatMap((fit, index) =>
    propose(fit, Math.max(3, Math.round((budget * claims[index]) / allClaims / 2)), best, normals),
  );
  const evidence = proposals.reduce((sum, { weight }) => sum + weight, 0);

  const changed: Scenario[] = [];
  let passed = 0;
  for (const proposal of proposals) {
    passed += proposal.weight;
    while (changed.length + 0.5 < (count * passed) / evidence) changed.push(proposal);
  }
  const { posterior, mode } = allFits[CHANGES.indexOf(ALL_MOVE)];
  const noChange = 1 / (1 + evidence * Math.exp(best - none.logEvidence));
  return {
    noChange,
    undetectable: noChange > 0.5 ? { posterior, coefficients: mode } : null,
    changed,
  };
}

/** Mirrored pairs of draws around the mode. Their weights add up to the evidence, over e^`logUnit`. */
function propose(
  { posterior, mode, factor, logEvidence }: ShapeFit,
  pairs: number,
  logUnit: number,
  normals: Normals,
): (Scenario & { weight: number })[] {
  const { size, shape } = posterior;
  const logVolume = size * Math.log(PROPOSAL_SCALE) - logDeterminant(factor, size) / 2;
  const laplace = Math.exp(logEvidence - logUnit);
  const draws = 2 * pairs;
  const proposals = [];
  for (let pair = 0; pair < pairs; pair++) {
    const offset = allocate(size);
    for (let i = 0; i < size; i++) offset[i] = normals.next();
    const logBase = Math.log(shape.prior) + logVolume + dot(offset, offset) / 2 - logUnit;
    solveUpper(factor, size, offset);
    for (const scale of [PROPOSAL_SCALE, -PROPOSAL_SCALE]) {
      const coefficients = copyOf(mode);
      addScaled(coefficients, 0, scale, offset, 0, size);
      const ratio = Math.exp(posterior.logDensity(coefficients) + logBase);
      // One lucky draw may not outweigh the rest (Ionides 2008).
      const weight = Math.min(ratio, laplace * Math.sqrt(draws)) / draws;
      proposals.push({ posterior, coefficients, weight });
    }
  }
  // The mode keeps a little weight, in case every draw falls off a narrow ridge.
  return [...proposals, { posterior, coefficients: mode, weight: (0.1 * laplace) / draws }];
}

/** The median log ratio of the frequent symbols, which is where the main group's fit starts. */
function typicalShift({ bands, eventsP, eventsQ }: Pair): number {
  const ratios: { logRatio: number; weight: number }[] = [];
  for (const { mergedRows: rows } of bands) {
    for (let at = 0; at < rows.length; at += 3) {
      const information = (rows[at] * rows[at + 1]) / (rows[at] + rows[at + 1]);
      if (information < 3) continue;
      const logRatio = Math.log(rows[at] / eventsP / (rows[at + 1] / eventsQ));
      ratios.push({ logRatio, weight: rows[at + 2] * Math.sqrt(information) });
    }
  }
  ratios.sort((a, b) => a.logRatio - b.logRatio);
  let remaining = ratios.reduce((sum, { weight }) => sum + weight, 0) / 2;
  return ratios.find(({ weight }) => (remaining -= weight) <= 0)?.logRatio ?? 0;
}
