import { allocate } from '../numeric/allocate.js';
import { solveUpper } from '../numeric/linear.js';
import { type Account, accountOf, type Candidates } from './candidate.js';
import { Levels } from './levels.js';
import type { LightNoise } from './light-noise.js';
import { Normals } from './normals.js';
import type { Sample } from './sample.js';
import { MAX_LEVELS } from './scoring.js';

/** Candidates lighter than one part in this many are stood for by some of their like. */
const MEMBER_SLOTS = 64;
const NUDGES = 40;
/** A nudge is this share of a draw from the posterior: small, so that it stays linear. */
export const NUDGE_SIZE = 1e-4;
/** Levels with fewer symbols than this are left out. */
const TRACE = 1e-6;

// Loops over a module's constant arrays run twice as fast.
const rates = new Float64Array(MAX_LEVELS);
const prior = new Float64Array(MAX_LEVELS);
const seen = new Float64Array(MAX_LEVELS);
const shares = new Float64Array(MAX_LEVELS);

/** One account of the light symbols. `Candidates` defines its first three. */
export interface Member {
  weight: number;
  waryWeight: number;
  openCutoff: number;
  light: Levels;
  /** The same, each with its parameters moved at random within what the sample leaves open. */
  nudged: Levels[];
}

/** Turns the candidates into accounts of this very sample's symbols, and tells `noise` of each. */
export function membersOf(sample: Sample, candidates: Candidates, noise: LightNoise): Member[] {
  let normals: Normals | undefined;
  let nudgesDue = 0.5;
  const members: Member[] = [];
  for (const at of thin(candidates, sample.coarseness ** 2 / MEMBER_SLOTS)) {
    const account = candidates.accountAt(at);
    const { fit, knownUnseen } = account;
    const waryWeight = candidates.waryWeights[at];
    const light = condition(sample, account, noise, waryWeight);
    const nudged: Levels[] = [];
    for (nudgesDue += NUDGES * waryWeight; fit && nudgesDue >= 1; nudgesDue--) {
      const moved = allocate(fit.shape.size);
      for (let k = 0; k < fit.shape.size; k++) moved[k] = (normals ??= new Normals()).next();
      solveUpper(fit.factor, fit.shape.size, moved);
      for (let k = 0; k < fit.shape.size; k++) moved[k] = fit.parameters[k] + NUDGE_SIZE * moved[k];
      nudged.push(condition(sample, accountOf(fit, knownUnseen, moved), noise, 0));
    }
    const openCutoff = candidates.openCutoffs[at];
    members.push({ weight: candidates.weights[at], waryWeight, openCutoff, light, nudged });
  }
  return members;
}

/** Merges runs of light candidates into their middle one, which takes their weight. Gives those kept. */
function thin(candidates: Candidates, usualSlot: number): number[] {
  const { length, weights, waryWeights, firstUniform } = candidates;
  const kept: number[] = [];
  let first = 0;
  let weight = 0;
  let waryWeight = 0;
  let slot = usualSlot;
  let rest = 0;
  for (let at = 0; at < firstUniform; at++) rest += (weights[at] + waryWeights[at]) / 2;
  for (let at = 0; at < length; at++) {
    const own = (weights[at] + waryWeights[at]) / 2;
    rest -= own;
    if (own >= slot) kept.push(at);
    else {
      weight += weights[at];
      waryWeight += waryWeights[at];
    }
    const size = (weight + waryWeight) / 2;
    if (size < slot && at + 1 !== length && at + 1 !== firstUniform) continue;
    for (let below = 0; below < size / 2; first++) {
      const passed = (weights[first] + waryWeights[first]) / 2;
      if (passed < slot) below += passed;
    }
    if (size > 0) {
      weights[first - 1] = weight;
      waryWeights[first - 1] = waryWeight;
      kept.push(first - 1);
    }
    first = at + 1;
    weight = waryWeight = 0;
    // The last few reach furthest below the sample, and set the upper ends of the intervals.
    slot = rest > 0 ? Math.max(usualSlot / 8, Math.min(usualSlot, rest / 2)) : usualSlot;
  }
  return kept;
}

/** Shares each row's symbols among the levels by Bayes's rule, and adds the unseen ones. */
function condition(
  { filledRows, counts, topRate }: Sample,
  account: Account,
  noise: LightNoise,
  waryWeight: number,
): Levels {
  const { layers, symbols } = account;
  const { chances } = layers;
  let levels = 0;
  // A draw from the prior reaches higher than most samples do.
  do {
    rates[levels] = layers.rates[levels];
    prior[levels] = symbols[levels];
    seen[levels++] = 0;
  } while (levels < symbols.length && (account.fit || rates[levels - 1] <= topRate));
  // Row 0 comes last, so that its shares and ratio remain.
  let ratio = 0;
  for (let at = filledRows.length; at >= 0; at--) {
    const row = at > 0 ? filledRows[at - 1] : 0;
    let expected = 0;
    let mass = 0;
    let squares = 0;
    for (let i = 0, first = (row * symbols.length) | 0; i < levels; i++) {
      const share = (shares[i] = prior[i] * chances[(first + i) | 0]);
      const rate = rates[i];
      expected += share;
      mass += share * rate;
      squares += share * rate * rate;
    }
    const count = row > 0 ? counts[row] : (account.knownUnseen ?? account.scale * expected);
    ratio = expected < 1e-200 ? 0 : count / expected;
    if (ratio === 0) continue;
    if (row > 0) for (let i = 0; i < levels; i++) seen[i] += ratio * shares[i];
    noise.add(account, waryWeight, row, count, ratio * mass, ratio * squares);
  }
  const light = new Levels(levels);
  let { to } = light;
  for (let i = levels - 1; i >= 0; i--) {
    const unseen = ratio * shares[i];
    if (!(seen[i] + unseen > TRACE)) continue;
    light.rates[to] = rates[i];
    light.logRates[to] = layers.logRates[i];
    light.symbols[to] = seen[i] + unseen;
    light.unseen[to++] = unseen;
  }
  light.to = to;
  return light;
}

/** Each bucket's mass, symbols and unseen symbols. They reach down to a rate of 1e-70. */
export const BUCKETS = 1100;
const sums = new Float64Array(3 * BUCKETS);

/** The weighted mean of the members, with nearly equal rates merged. */
export function pool(members: readonly Member[], { coarseness }: Sample): Levels {
  const fineness = coarseness ** -1.5;
  let lowest = BUCKETS;
  let highest = 0;
  for (const { weight, light } of members) {
    const { logRates, symbols, unseen, to } = light;
    for (let level = light.from; level < to; level++) {
      const height = logRates[level] + Math.LN10;
      const at = Math.max(0, (970.5 + height * fineness * (height > 0 ? 16 : 6)) | 0);
      lowest = Math.min(lowest, at);
      highest = Math.max(highest, at);
      sums[3 * at] += weight * symbols[level] * light.rates[level];
      sums[3 * at + 1] += weight * symbols[level];
      sums[3 * at + 2] += weight * unseen[level];
    }
  }
  const pooled = new Levels(Math.max(0, highest - lowest + 1));
  for (let at = 3 * highest; at >= 3 * lowest; at -= 3) {
    if (sums[at] > 0) pooled.add(sums[at] / sums[at + 1], sums[at + 1], sums[at + 2]);
    sums[at] = sums[at + 1] = sums[at + 2] = 0;
  }
  return pooled;
}
