import { keepWarm } from '../numeric/keep-warm.js';
import {
  isUniform,
  logPriorOfReach,
  NEGLIGIBLE,
  normalizeWeights,
  accountOf,
  type Candidates,
} from './candidate.js';
import { FAMILIES, type Family, floorOddsOf, PRIOR, shapeMaker } from './families.js';
import type { RateRange } from './limits.js';
import { type Sample, trustIn } from './sample.js';
import { type Candidate, Scorer } from './scoring.js';

const MAX_REFINEMENTS = 14;

/** One family, with one view of the alphabet, along its possible cut-offs. */
interface Track {
  family: Family;
  scorer: Scorer;
  knownUnseen: number | null;
  logPrior: number;
  /** From the highest cut-off down. */
  points: Point[];
}

interface Point {
  logCutoff: number;
  /** The logarithm of the posterior density of this cut-off. */
  score: number;
  candidate: Candidate;
}

interface Weighed {
  fit: Candidate;
  knownUnseen: number | null;
  isUniform: boolean;
  weight: number;
  waryWeight: number;
}

/** Fits every family at the cut-offs that matter, and weighs the fits by their evidence. */
export function searchCandidates(sample: Sample, limits: RateRange): Candidates {
  return new Search(sample, limits).run();
}

class Search {
  private best = -Infinity;
  private readonly makeShape: ReturnType<typeof shapeMaker>;
  private readonly typicalRate: number;
  private readonly lowestCutoff: number;

  constructor(
    private readonly sample: Sample,
    private readonly limits: RateRange,
  ) {
    this.makeShape = shapeMaker(sample);
    let [events, pairs] = [0, 0];
    for (const [frequency, symbols] of sample.light) {
      events += frequency * symbols;
      pairs += frequency * (frequency - 1) * symbols;
    }
    this.typicalRate = (pairs + 1) / events;
    const faint = Math.min(1e-3, sample.topCutoff / 30);
    this.lowestCutoff = Math.max(limits.statedFloorRate ?? 0, faint);
    keepWarm(this);
  }

  run(): Candidates {
    const { statedFloorRate } = this.limits;
    const tracks = this.tracks();
    const cutoffs = this.cutoffs();
    const weighed: Weighed[] = [];
    const keep = (
      track: Track,
      { candidate, score }: Point,
      odds: number,
      waryOdds = odds,
    ): void => {
      if (score < this.best - 2 * NEGLIGIBLE) return;
      const density = Math.exp(score - this.best);
      const wary =
        density *
        Math.exp(-PRIOR.wariness * logPriorOfReach(candidate.unseen, this.sample.distinct));
      weighed.push({
        weight: density * odds,
        waryWeight: wary * waryOdds,
        isUniform: isUniform(track.family),
        fit: candidate,
        knownUnseen: track.knownUnseen,
      });
    };
    const atFloor = tracks.map((track) => {
      this.descend(track, cutoffs);
      if (statedFloorRate === null) return null;
      const last = track.points.at(-1) ?? null;
      if (last?.candidate.shape.cutoff === statedFloorRate) return last;
      return this.fit(track, statedFloorRate, last);
    });
    for (const track of tracks) this.refine(track);
    for (const [index, track] of tracks.entries()) {
      const { points, family } = track;
      for (const [i, point] of points.entries()) {
        const span = ((points[i - 1] ?? point).logCutoff - (points[i + 1] ?? point).logCutoff) / 2;
        keep(track, point, span || 0.1);
      }
      const lowest = atFloor[index];
      if (lowest) keep(track, lowest, ...floorOddsOf(family, this.sample, statedFloorRate!));
    }
    weighed.sort((a, b) => +a.isUniform - +b.isUniform || a.fit.unseen - b.fit.unseen);
    const candidates: Candidates = {
      length: weighed.length,
      weights: Float64Array.from(weighed, ({ weight }) => weight),
      waryWeights: Float64Array.from(weighed, ({ waryWeight }) => waryWeight),
      openCutoffs: Float64Array.from(weighed, (each) =>
        each.knownUnseen === null ? each.fit.shape.cutoff : Infinity,
      ),
      firstUniform: weighed.findLastIndex((each) => !each.isUniform) + 1,
      accountAt: (index) => accountOf(weighed[index].fit, weighed[index].knownUnseen),
    };
    return normalizeWeights(candidates, this.limits.alphabetSize !== null);
  }

  private tracks(): Track[] {
    const { counts, symbolWeight, distinct, lightSymbols, defaultFloorRate } = this.sample;
    const { alphabetSize, statedFloorRate } = this.limits;
    const tracksOf = (scorer: Scorer, knownUnseen: number | null, logPrior: number): Track[] =>
      FAMILIES.map((family) => ({
        family,
        scorer,
        knownUnseen,
        logPrior: logPrior + Math.log(family.weight),
        points: [],
      }));
    const open = new Scorer(counts, trustIn(counts, symbolWeight).fill(0, 0, 1));
    if (alphabetSize === null) return tracksOf(open, null, 0);

    // Either every symbol occurs, or the number that do is log-uniform up to the alphabet's size.
    const partial = Math.log((1 - PRIOR.fullAlphabet) / Math.log(alphabetSize + 1));
    const unseen = alphabetSize - distinct;
    const leastSingletons = unseen * (statedFloorRate ?? defaultFloorRate);
    if (leastSingletons > 3 * counts[1] + 20) return tracksOf(open, null, partial);
    const allCounts = counts.slice().fill(unseen, 0, 1);
    const trust = trustIn(allCounts, symbolWeight);
    const full =
      Math.log(PRIOR.fullAlphabet * (unseen + lightSymbols)) -
      Math.log((2 * Math.PI * unseen) / trust[0] + 1) / 2;
    return [
      ...tracksOf(new Scorer(allCounts, trust), unseen, full),
      ...tracksOf(open, null, partial),
    ];
  }

  /** The cut-offs of the first pass, from the highest down. */
  private cutoffs(): number[] {
    const { lowestCutoff } = this;
    const cutoffs: number[] = [];
    let spacing = 0.35;
    for (let rate = this.sample.topCutoff; rate > 1.15 * lowestCutoff; rate /= Math.exp(spacing)) {
      cutoffs.push(this.snap(rate));
      spacing = Math.min(spacing * 1.35, 1.5);
    }
    return [...new Set([...cutoffs, this.snap(lowestCutoff)])];
  }

  /** With a sample rate, the rarest symbols occur a whole number of times in the full traffic. */
  private snap(rate: number): number {
    const { sampleRate } = this.sample.kernel;
    return sampleRate > 0 ? sampleRate * Math.max(1, Math.round(rate / sampleRate)) : rate;
  }

  private descend(track: Track, cutoffs: readonly number[]): void {
    for (const cutoff of cutoffs) {
      const previous = track.points.at(-1) ?? null;
      const point = this.fit(track, cutoff, previous);
      if (!point) continue;
      track.points.push(point);
      if (previous && point.score < Math.min(previous.score + 0.5, this.best - NEGLIGIBLE)) return;
    }
  }

  /** Halves the gaps between cut-offs where the posterior is both high and sharply curved. */
  private refine(track: Track): void {
    const { points } = track;
    const settled = new Set<Point>();
    for (let round = 0; round < MAX_REFINEMENTS; round++) {
      let [chosen, highestHope] = [-1, -Infinity];
      for (let i = 0; i + 1 < points.length; i++) {
        const width = points[i].logCutoff - points[i + 1].logCutoff;
        const bulge = (Math.max(curvature(points, i), curvature(points, i + 1)) * width ** 2) / 8;
        const ends = Math.max(points[i].score, points[i + 1].score);
        const hope = ends + 2 * bulge;
        // The less that a stretch weighs, the rougher it may be.
        const allowed = 0.25 * (1 + Math.max(0, this.best - ends - bulge));
        if (bulge < allowed || hope < this.best - NEGLIGIBLE || settled.has(points[i])) continue;
        if (ends + bulge / 1000 > highestHope) [chosen, highestHope] = [i, ends + bulge / 1000];
      }
      if (chosen < 0) return;
      const [high, low] = [points[chosen], points[chosen + 1]];
      const cutoff = this.snap(Math.exp((high.logCutoff + low.logCutoff) / 2));
      const isNew = cutoff < high.candidate.shape.cutoff && cutoff > low.candidate.shape.cutoff;
      const point = isNew ? this.fit(track, cutoff, high.score > low.score ? high : low) : null;
      if (point) points.splice(chosen + 1, 0, point);
      else settled.add(high);
    }
  }

  private fit(track: Track, cutoff: number, neighbour: Point | null): Point | null {
    const shape = this.makeShape(track.family, cutoff);
    const start = shape.start(neighbour?.candidate ?? null, this.typicalRate);
    const worthwhile = this.best - track.logPrior - NEGLIGIBLE;
    const candidate = track.scorer.fit(shape, start, worthwhile);
    if (!candidate) return null;
    const score =
      candidate.logEvidence +
      track.logPrior +
      logPriorOfReach(candidate.unseen, this.sample.distinct) +
      (track.knownUnseen === null ? this.logChanceOfFitting(candidate) : 0);
    if (!Number.isFinite(score)) return null;
    this.best = Math.max(this.best, score);
    return { logCutoff: Math.log(cutoff), score, candidate };
  }

  /** The chance that the unseen symbols fit in the alphabet, with a logistic curve for the normal. */
  private logChanceOfFitting({ unseen, unseenDeviation }: Candidate): number {
    const { alphabetSize } = this.limits;
    if (alphabetSize === null) return 0;
    const room = alphabetSize - this.sample.distinct + 0.5;
    const excess = (1.7 * Math.log(unseen / room)) / unseenDeviation;
    return excess > 30 ? -excess : -Math.log1p(Math.exp(excess));
  }
}

/** Minus the second derivative of the score at a point, or at the nearest that has neighbours. */
function curvature(points: readonly Point[], index: number): number {
  if (points.length < 3) {
    const [a, b] = points;
    return (2 * Math.abs(a.score - b.score)) / (a.logCutoff - b.logCutoff) ** 2;
  }
  const middle = Math.max(1, Math.min(index, points.length - 2));
  const [a, b, c] = [points[middle - 1], points[middle], points[middle + 1]];
  const above = (a.score - b.score) / (a.logCutoff - b.logCutoff);
  const below = (b.score - c.score) / (b.logCutoff - c.logCutoff);
  return (2 * (below - above)) / (a.logCutoff - c.logCutoff);
}
