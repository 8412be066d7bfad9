import { PIECE_RECORDS } from '../layout';
import { byteAt, find, RETURN, SPACE } from './bytes';
import { BYTES, RANGES, TIMES } from './memory';

const BYTE_ORDER_MARK = 0xef;

/**
 * Puts the ranges of lines in RANGES and their numbers in TIMES, and returns how many there are. It
 * stops before a line that may be blank or need trimming at its start, and before one that has no end.
 */
export function findLines(firstIndex: usize, size: usize, lineEnd: i32, firstLine: f64): i32 {
  const end = BYTES + size;
  let count = 0;
  for (let at = BYTES; count < PIECE_RECORDS; count++) {
    const next = find(lineEnd, at, end) + 1;
    if (next > end || byteAt(at) <= SPACE || byteAt(at) == BYTE_ORDER_MARK) break;
    let to = next - 1;
    while (byteAt(to - 1) == RETURN) to--;
    store<u32>(8 * count, at - BYTES + firstIndex, RANGES);
    store<u32>(8 * count, to - BYTES + firstIndex, RANGES + 4);
    store<f64>(8 * count, firstLine + count, TIMES);
    at = next;
  }
  return count;
}
