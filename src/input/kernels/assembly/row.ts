// Finds the wanted cells of a table's row, as `RowScanner` would. It gives up on a row that needs
// judgement: one with a stray quote or too many cells, or that may be a header or a directive.
import { EMPTY, RAW, RowProgram, TEXT } from '../layout';
import {
  bitsOf,
  byteAt,
  find,
  firstBits,
  isProgramText,
  QUOTE,
  SPACE,
  TAB,
  withoutLineEnd,
} from './bytes';
import { programWord, setCell } from './memory';

const HASH = 0x23;
/** Well inside the scanner's limit. */
const MAX_CELLS: usize = 1 << 15;

export function readRow(start: usize, end: usize, row: usize): bool {
  if (byteAt(start) == HASH) return false;
  end = withoutLineEnd(start, end);
  const delimiter = i32(programWord(RowProgram.Delimiter));
  const hasQuotes = programWord(RowProgram.HasQuotes) == 1;
  const columns = programWord(RowProgram.Columns);
  let count: usize = 0;
  let hasQuotedCell = false;
  for (let at = start; ; at++) {
    at = skipPadding(at, end, delimiter);
    let from = at;
    let to: usize;
    let kind = TEXT;
    if (hasQuotes && byteAt(at) == QUOTE) {
      for (to = find(QUOTE, ++from, end); to < end && byteAt(to + 1) == QUOTE; kind = RAW) {
        to = find(QUOTE, to + 2, end);
      }
      if (to >= end) return false;
      hasQuotedCell = true;
      at = skipPadding(to + 1, end, delimiter);
      if (at < end && byteAt(at) != delimiter) return false;
    } else {
      at = to = find(delimiter, at, end);
      while (to > from && isPadding(byteAt(to - 1))) to--;
    }
    if (count == 0 && holds(RowProgram.FirstName, from, to)) return false;
    count++;
    const cell: usize = count <= columns ? programWord(count + RowProgram.Columns) : 0;
    if (cell != 0) {
      setCell(
        row,
        cell,
        to == from || holds(RowProgram.Missing, from, to) ? EMPTY : kind,
        from,
        to,
      );
    }
    if (at == end) break;
    const rest = count == columns ? delimitersIn(at, end, delimiter, hasQuotes) : 0;
    count += rest;
    if (rest > 0) break;
  }
  const width = programWord(RowProgram.Width);
  // The scanner would try to fill a short row by reading its spaces or its quotes another way.
  if (count < width) return delimiter != SPACE && !(delimiter == TAB && hasQuotedCell);
  return count < MAX_CELLS && (count == width || width == 0);
}

/** 0 if there is a quote among them, since it may hide some. */
function delimitersIn(at: usize, end: usize, delimiter: i32, hasQuotes: bool): usize {
  let count = 0;
  let quotes = 0;
  for (; at < end; at += 16) {
    const inRow = firstBits(end - at);
    count += popcnt(bitsOf(at, delimiter) & inRow);
    quotes |= bitsOf(at, QUOTE) & inRow;
  }
  return hasQuotes && quotes != 0 ? 0 : count;
}

function holds(setting: RowProgram, start: usize, end: usize): bool {
  const text = programWord(setting);
  return text != 0 && inline.always(isProgramText(text, start, end));
}

function skipPadding(at: usize, end: usize, delimiter: i32): usize {
  while (byteAt(at) <= SPACE && at < end && isPadding(byteAt(at)) && byteAt(at) != delimiter) at++;
  return at;
}

function isPadding(byte: i32): bool {
  return byte == SPACE || byte == TAB;
}
