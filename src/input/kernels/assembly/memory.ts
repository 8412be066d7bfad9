// The areas of the kernels' memory, and the words and cells in them. Nothing is allocated.
import { PIECE_BYTES, PIECE_RECORDS, PIECE_WORDS, PROGRAM_WORDS } from '../layout';

/** A search reads 16 bytes at a time, and so may look past the last record. */
const OVERRUN_BYTES = 128;

/** A word for each record of a piece. */
export const COLUMN_BYTES: usize = 4 * PIECE_RECORDS;
export const GUESS_BYTES: usize = 64;
export const GUESS_SLOT_BITS = 10;

export const GUESSES: usize = 64;
export const PROGRAM: usize = GUESSES + (GUESS_BYTES << GUESS_SLOT_BITS);
export const RANGES: usize = PROGRAM + 4 * PROGRAM_WORDS;
export const TIMES: usize = RANGES + 8 * PIECE_RECORDS;
export const HASHES: usize = TIMES + 8 * PIECE_RECORDS;
export const HASH_STATE: usize = HASHES + 8 * PIECE_RECORDS;
export const ROWS: usize = HASH_STATE + 4 * COLUMN_BYTES;
export const BYTES: usize = ROWS + 4 * PIECE_WORDS;
export const END: usize = BYTES + PIECE_BYTES + OVERRUN_BYTES;

/** What to add to an address, to get that byte's index in the caller's buffer. */
let toIndex: usize = 0;

export function startPiece(firstIndex: usize): void {
  toIndex = firstIndex - BYTES;
}

export function addressOf(index: usize): usize {
  return index - toIndex;
}

export function programWord(word: usize): usize {
  return load<u32>(4 * word, PROGRAM);
}

export function kindOf(row: usize, cell: usize): i32 {
  return load<i32>(row + 4 * cell);
}

export function startOf(row: usize, cell: usize): usize {
  return addressOf(load<u32>(row + 4 * cell, 4));
}

export function endOf(row: usize, cell: usize): usize {
  return addressOf(load<u32>(row + 4 * cell, 8));
}

export function setCell(row: usize, cell: usize, kind: i32, start: usize, end: usize): void {
  const at = row + 4 * cell;
  store<i32>(at, kind);
  store<u32>(at, start + toIndex, 4);
  store<u32>(at, end + toIndex, 8);
}
