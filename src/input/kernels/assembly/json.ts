// Checks a JSON object, and finds the wanted values in it. It accepts nothing that `JsonScanner`
// refuses. Each function takes the address of a token and returns the one after it, or 0 to give up.
import { EMPTY, JsonNode, LITERAL, RAW, TEXT, UNSEEN } from '../layout';
import {
  BACKSLASH,
  byteAt,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  isProgramText,
  LINE_FEED,
  MINUS,
  OPEN_BRACKET,
  PLUS,
  POINT,
  QUOTE,
  RETURN,
  skipDigits,
  skipPlainText,
  SPACE,
  TAB,
  ZERO,
} from './bytes';
import { childOf, FIRST_GUESS, fits, guessAfter, guessInside, learn, sizeOf } from './guesses';
import { kindOf, PROGRAM, programWord, setCell } from './memory';

const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
const LOWER_CASE = 0x20;
/** Four letters each, with the first lowest. */
const TRUE: u32 = 0x65757274;
const FALS: u32 = 0x736c6166;
const NULL: u32 = 0x6c6c756e;
const ROOT: usize = 1;
const REGISTRY_HEADER_BYTES: usize = 5;
/** Well inside the scanner's limit. */
const MAX_DEPTH = 64;
/** A longer number may end in so many zeros that its canonical form has an exponent. */
const MAX_LITERAL_BYTES: usize = 100;

export function readJson(start: usize, end: usize, row: usize): bool {
  if (byteAt(start) == 0) start += REGISTRY_HEADER_BYTES;
  if (start >= end || byteAt((start = skipSpace(start))) != OPEN_BRACE) return false;
  const after = object(start, ROOT, row, 0, FIRST_GUESS);
  return after != 0 && skipSpace(after) == end;
}

function object(at: usize, node: usize, row: usize, depth: i32, guess: usize): usize {
  const owner = programWord(0) + node;
  let isFirst = true;
  do {
    at++;
    if (!inline.always(fits(guess, owner, at)) && !readKey(at, node, guess, owner)) {
      at = skipSpace(at);
      return isFirst && byteAt(at) == CLOSE_BRACE ? at + 1 : 0;
    }
    at = skipSpace(at + sizeOf(guess));
    const child = childOf(guess);
    guess = guessAfter(guess);
    at = inline.always(value(at, child, row, depth, guess));
    if (at == 0) return 0;
    if (byteAt(at) != COMMA) at = skipSpace(at);
    isFirst = false;
  } while (byteAt(at) == COMMA);
  return byteAt(at) == CLOSE_BRACE ? at + 1 : 0;
}

/** Reads a key and its colon, with the spaces around them, into a guess. */
function readKey(start: usize, node: usize, guess: usize, owner: usize): bool {
  const key = skipSpace(start) + 1;
  if (byteAt(key - 1) != QUOTE) return false;
  let at = skipPlainText(key);
  let child: usize = node == 0 ? 0 : programWord(node + JsonNode.Child);
  for (; child != 0; child = programWord(child + JsonNode.Sibling)) {
    if (byteAt(at) == QUOTE) {
      if (isProgramText(child + JsonNode.Key, key, at)) break;
    } else if (maySpell(child + JsonNode.Key, at - key, at)) {
      return false;
    }
  }
  at = restOfString(at);
  if (at == 0 || byteAt((at = skipSpace(at))) != COLON) return false;
  learn(guess, owner, start, skipSpace(at + 1), child);
  return true;
}

/** Whether a key that has an escape after so many bytes may stand for this text of the program. */
function maySpell(word: usize, plainBytes: usize, escape: usize): bool {
  if (programWord(word) <= plainBytes) return false;
  const hasZeros = byteAt(escape + 2) == ZERO && byteAt(escape + 3) == ZERO;
  const isAscii = byteAt(escape + 1) != 0x75 || (hasZeros && byteAt(escape + 4) < 0x38);
  const wantsAscii = byteAt(PROGRAM + 4 * word + 4 + plainBytes) < 0x80;
  return isAscii == wantsAscii;
}

function array(at: usize, depth: i32, guess: usize): usize {
  at = skipSpace(at + 1);
  if (byteAt(at) == CLOSE_BRACKET) return at + 1;
  while (true) {
    at = value(at, 0, 0, depth, guess);
    if (at == 0) return 0;
    at = skipSpace(at);
    if (byteAt(at) != COMMA) return byteAt(at) == CLOSE_BRACKET ? at + 1 : 0;
    at = skipSpace(at + 1);
  }
}

function value(at: usize, node: usize, row: usize, depth: i32, guess: usize): usize {
  const first = byteAt(at);
  let kind = RAW;
  let after: usize;
  if (first == QUOTE) {
    after = skipPlainText(at + 1);
    if (byteAt(after) == QUOTE) kind = TEXT;
    after = kind == TEXT ? after + 1 : restOfString(after);
  } else if (first <= 0x39) {
    const digits = first == MINUS ? at + 1 : at;
    after = byteAt(digits) == ZERO ? digits + 1 : skipDigits(digits);
    if (after == digits) return 0;
    if (byteAt(after) == POINT || (byteAt(after) | LOWER_CASE) == 0x65) after = restOfNumber(after);
    else if (after - at < MAX_LITERAL_BYTES && (digits == at || byteAt(digits) != ZERO))
      kind = LITERAL;
  } else if ((first | LOWER_CASE) == OPEN_BRACE) {
    if (depth == MAX_DEPTH) return 0;
    const isEntered = node != 0 && programWord(node + JsonNode.IsWantedWhole) == 0;
    if (first == OPEN_BRACKET) {
      after = array(at, depth + 1, guess);
    } else {
      after = object(at, isEntered ? node : 0, row, depth + 1, guessInside(guess));
      if (isEntered) kind = EMPTY;
    }
  } else {
    const word = load<u32>(at);
    kind = word == NULL ? EMPTY : LITERAL;
    if (word == TRUE || word == NULL) after = at + 4;
    else after = word == FALS && byteAt(at + 4) == 0x65 ? at + 5 : 0;
  }
  if (node == 0) return after;
  const cell = programWord(node + JsonNode.Cell);
  // A repeated key must undo the first, which only the scanner does.
  if (kindOf(row, cell) != UNSEEN) return 0;
  const quotes = usize(kind == TEXT);
  setCell(row, cell, kind, at + quotes, after - quotes);
  return after;
}

function restOfString(at: usize): usize {
  while (byteAt(at) == BACKSLASH) {
    const letter = byteAt(at + 1);
    if (letter == 0x75) {
      for (let digit: usize = 2; digit < 6; digit++) if (!isHex(byteAt(at + digit))) return 0;
      at += 4;
    } else if (!isEscapeLetter(letter)) {
      return 0;
    }
    at = skipPlainText(at + 2);
  }
  return byteAt(at) == QUOTE ? at + 1 : 0;
}

/** A fraction, an exponent or both. */
function restOfNumber(at: usize): usize {
  if (byteAt(at) == POINT) at = someDigits(at + 1);
  if (at == 0 || (byteAt(at) | LOWER_CASE) != 0x65) return at;
  return someDigits(byteAt(at + 1) == PLUS || byteAt(at + 1) == MINUS ? at + 2 : at + 1);
}

function someDigits(at: usize): usize {
  const after = skipDigits(at);
  return after > at ? after : 0;
}

function skipSpace(at: usize): usize {
  return byteAt(at) > SPACE ? at : skipSomeSpace(at);
}

function skipSomeSpace(at: usize): usize {
  for (let byte = byteAt(at); ; byte = byteAt(++at)) {
    if (byte != SPACE && byte != LINE_FEED && byte != RETURN && byte != TAB) break;
  }
  return at;
}

function isHex(byte: i32): bool {
  return u32(byte - ZERO) <= 9 || u32((byte | LOWER_CASE) - 0x61) <= 5;
}

/** One of `"\/bfnrt`. */
function isEscapeLetter(byte: i32): bool {
  const letters = i64x2.splat(0x74726e66622f5c22);
  return v128.any_true(i8x16.eq(letters, i8x16.splat(i8(byte))));
}
