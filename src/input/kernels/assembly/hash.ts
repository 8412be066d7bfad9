// `hashBytes` of estimation/profile/hash.ts, for many texts at once. Each step of a hash waits for
// the one before, so all texts take their first word, four to an instruction, then their second.
import { COLUMN_BYTES, HASH_STATE, HASHES } from './memory';

// A column of words each: where the rest of a text is, how long that is, and its hash so far.
const AT = HASH_STATE;
const LEFT = AT + COLUMN_BYTES;
const HIGH = LEFT + COLUMN_BYTES;
const LOW = HIGH + COLUMN_BYTES;
/** So many texts go in step, for as long as the longest takes. */
const GROUP_BYTES: usize = 4 * 16;

export function setText(index: usize, start: usize, end: usize): void {
  store<u32>(4 * index, start, AT);
  store<u32>(4 * index, end - start, LEFT);
}

/** Puts the hash of each text in HASHES, high half first. */
export function hashTexts(count: usize, seed: i32): void {
  for (let index = count; index % (GROUP_BYTES >> 2) != 0; index++) setText(index, 0, 0);
  for (let group: usize = 0; group < 4 * count; group += GROUP_BYTES) {
    for (let four = group; four < group + GROUP_BYTES; four += 16) begin(four, seed);
    for (let left = i32x4.splat(1); v128.any_true(left);) {
      left = i32x4.splat(0);
      for (let four = group; four < group + GROUP_BYTES; four += 16) {
        left = v128.or(left, inline.always(takeWords(four)));
      }
    }
    for (let four = group; four < group + GROUP_BYTES; four += 16) inline.always(finish(four));
  }
}

function begin(four: usize, seed: i32): void {
  const sizes = i32x4.add(v128.load(four, LEFT), i32x4.splat(1));
  v128.store(four, i32x4.splat((seed ^ 0x3c6ef372) * 0x9e3779b1), HIGH);
  v128.store(four, v128.xor(times(sizes, 0x85ebca77), i32x4.splat(seed)), LOW);
}

/** Returns how much is left of each text. One that has ended stays as it is. */
function takeWords(four: usize): v128 {
  const left = v128.load(four, LEFT);
  const taken = i32x4.min_u(left, i32x4.splat(4));
  let words = v128.load32_zero(load<u32>(four, AT));
  words = v128.load32_lane(load<u32>(four, AT + 4), words, 1);
  words = v128.load32_lane(load<u32>(four, AT + 8), words, 2);
  words = v128.load32_lane(load<u32>(four, AT + 12), words, 3);
  const isInText = i8x16.gt_s(times(taken, 0x01010101), i32x4.splat(0x03020100));
  const oldHigh = v128.load(four, HIGH);
  const oldLow = v128.load(four, LOW);
  const low = inline.always(mix32(v128.xor(oldLow, v128.and(words, isInText))));
  const high = folded(times(v128.xor(oldHigh, low), 0xc2b2ae3d), 15);
  const hasEnded = i32x4.eq(left, i32x4.splat(0));
  v128.store(four, v128.bitselect(oldHigh, high, hasEnded), HIGH);
  v128.store(four, v128.bitselect(oldLow, i32x4.add(low, high), hasEnded), LOW);
  v128.store(four, i32x4.add(v128.load(four, AT), taken), AT);
  v128.store(four, i32x4.sub(left, taken), LEFT);
  return i32x4.sub(left, taken);
}

function finish(four: usize): void {
  const state = v128.load(four, LOW);
  const high = inline.always(mix32(v128.xor(v128.load(four, HIGH), inline.always(mix32(state)))));
  const low = inline.always(mix32(i32x4.add(state, high)));
  v128.store(2 * four, v128.shuffle<i32>(high, low, 0, 4, 1, 5), HASHES);
  v128.store(2 * four, v128.shuffle<i32>(high, low, 2, 6, 3, 7), HASHES + 16);
}

function mix32(values: v128): v128 {
  return folded(times(folded(times(folded(values, 16), 0x7feb352d), 15), 0x846ca68b), 16);
}

function folded(values: v128, bits: i32): v128 {
  return v128.xor(values, i32x4.shr_u(values, bits));
}

function times(values: v128, factor: i32): v128 {
  return i32x4.mul(values, i32x4.splat(factor));
}
