import { PROGRAM, programWord } from './memory';

export const TAB = 0x09;
export const LINE_FEED = 0x0a;
export const RETURN = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const POINT = 0x2e;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const OPEN_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;

export function byteAt(at: usize): i32 {
  return load<u8>(at);
}

/** A bit for each of the 16 bytes from `at` that is this byte. */
export function bitsOf(at: usize, byte: i32): i32 {
  return i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(i8(byte))));
}

export function digitBits(at: usize): i32 {
  return i8x16.bitmask(i8x16.le_u(i8x16.sub(v128.load(at), i8x16.splat(0x30)), i8x16.splat(9)));
}

/** The bits of the first `count` of 16 bytes. */
export function firstBits(count: usize): i32 {
  return (1 << i32(min(count, 16))) - 1;
}

/** The next such byte, or `end`. */
export function find(byte: i32, at: usize, end: usize): usize {
  for (; at < end; at += 16) {
    const found = bitsOf(at, byte);
    if (found != 0) return min(at + ctz(found), end);
  }
  return end;
}

export function withoutLineEnd(start: usize, end: usize): usize {
  while (end > start && (byteAt(end - 1) == LINE_FEED || byteAt(end - 1) == RETURN)) end--;
  return end;
}

// A zero byte follows each record while it is read, so these need no other bound.

/** The next quote, backslash or control character. */
export function skipPlainText(at: usize): usize {
  while (true) {
    const bytes = v128.load(at);
    const isEscape = i8x16.eq(bytes, i8x16.splat(i8(BACKSLASH)));
    // Flipping this bit puts the quote next to the control characters.
    const isLow = i8x16.le_u(v128.xor(bytes, i8x16.splat(2)), i8x16.splat(i8(SPACE)));
    const found = i8x16.bitmask(v128.or(isEscape, isLow));
    if (found != 0) return at + ctz(found);
    at += 16;
  }
}

export function skipDigits(at: usize): usize {
  while (true) {
    const found = digitBits(at) ^ 0xffff;
    if (found != 0) return at + ctz(found);
    at += 16;
  }
}

/** Whether the bytes are the text at this word of the program. */
export function isProgramText(word: usize, start: usize, end: usize): bool {
  if (programWord(word) != end - start) return false;
  for (let text = PROGRAM + 4 * word + 4; start < end; start += 16, text += 16) {
    const differing = ~i8x16.bitmask(i8x16.eq(v128.load(start), v128.load(text)));
    if ((differing & firstBits(end - start)) != 0) return false;
  }
  return true;
}
