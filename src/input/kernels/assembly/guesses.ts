// A producer writes the same keys in the same order. So the key that last came after this one is
// remembered with its punctuation, and next time is only compared. A guess is checked before use,
// so it changes nothing but the speed.
import { firstBits } from './bytes';
import { GUESS_BYTES, GUESSES, GUESS_SLOT_BITS } from './memory';

const TEXT_BYTES: usize = 32;
// The words that follow a guess's text.
const OWNER: usize = TEXT_BYTES;
const SIZE: usize = OWNER + 4;
const BITS: usize = SIZE + 4;
const CHILD: usize = BITS + 4;
const NEXT: usize = CHILD + 4;

export const FIRST_GUESS = GUESSES;

/** `owner` tells one node of one program from all others. */
export function fits(guess: usize, owner: usize, at: usize): bool {
  const low = i8x16.bitmask(i8x16.ne(v128.load(at), v128.load(guess)));
  const high = i8x16.bitmask(i8x16.ne(v128.load(at, 16), v128.load(guess, 16)));
  return (
    (((low | (high << 16)) & load<i32>(guess, BITS)) | (load<u32>(guess, OWNER) ^ u32(owner))) == 0
  );
}

export function learn(guess: usize, owner: usize, start: usize, end: usize, child: usize): void {
  const size = end - start;
  const head = load<u64>(start) << (8 * (8 - min<u64>(size, 8)));
  const mixed = (head + size + (size > 8 ? load<u64>(end - 8) >> 8 : 0)) * 0x9e3779b97f4a7c15;
  v128.store(guess, v128.load(start));
  v128.store(guess, v128.load(start, 16), 16);
  // No node has the owner 0, so a text that is too long never fits.
  store<u32>(guess, size <= TEXT_BYTES ? owner : 0, OWNER);
  store<u32>(guess, size, SIZE);
  store<i32>(guess, firstBits(size) | (size > 16 ? firstBits(size - 16) << 16 : 0), BITS);
  store<u32>(guess, child, CHILD);
  store<u32>(guess, GUESSES + GUESS_BYTES * usize(mixed >> (64 - GUESS_SLOT_BITS)), NEXT);
}

export function sizeOf(guess: usize): usize {
  return load<u32>(guess, SIZE);
}

export function childOf(guess: usize): usize {
  return load<u32>(guess, CHILD);
}

/** The guess of the next key of the same object. */
export function guessAfter(guess: usize): usize {
  return load<u32>(guess, NEXT);
}

/** The guess of the first key inside a value, given that of the key after it. */
export function guessInside(after: usize): usize {
  return after == GUESSES ? after + GUESS_BYTES : after - GUESS_BYTES;
}
