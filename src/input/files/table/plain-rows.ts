import type { RecordBatch } from '../../../common/records.js';
import type { Dialect } from '../../formats/table/dialect.js';
import { columnLocator } from '../../formats/table/row-locator.js';
import { RowScanner } from '../../formats/table/row-scanner.js';
import { EMPTY, UNSEEN } from '../../kernels/layout.js';
import { cellOf, type Locator } from '../../kernels/locator.js';

const HASH = 0x23;
/** "1234567 rows in set (12 min 34.56 sec)" is shorter. */
const MAX_ROW_COUNT_BYTES = 40;
const LOWER_CASE = 0x20;
/** What a ruler or psql's "(12 rows)" may start with. */
const RULER_STARTS = [...Buffer.from('-=+|:(')];

/** The quick test that nearly every row passes. A line that fails it is only looked at closer. */
export class PlainRows {
  private readonly scanner: RowScanner;
  private readonly locator: Locator | null;
  /** The column that tells most rows from other lines: the first of digits, or else with a name. */
  private readonly telling: number;
  private readonly isNumeric: boolean;
  /** The initial and length of each name, as `keyOf` gives them. */
  private readonly nameKeys: Set<number>;

  constructor(dialect: Dialect, numeric: boolean[]) {
    const names = (dialect.columns ?? []).map((name) => Buffer.from(name));
    this.scanner = new RowScanner(dialect);
    this.isNumeric = numeric.includes(true);
    const telling = this.isNumeric ? numeric : names.map(({ length }) => length > 0);
    this.telling = Math.max(0, telling.indexOf(true));
    this.locator = columnLocator(dialect, [...new Set([0, this.telling])]);
    this.nameKeys = new Set(names.map((name) => keyOf(name, 0, name.length)));
  }

  /** Where the lines that pass end, from this one on. With no quote among them, it needs less. */
  endOfRun(lines: RecordBatch, index: number, hasQuote: boolean): number {
    if (this.isNumeric && this.telling === 0 && !hasQuote) index = endOfDigitRows(lines, index);
    while (index < lines.length && this.includes(lines, index)) index++;
    return index;
  }

  private includes(lines: RecordBatch, index: number): boolean {
    const { telling, scanner, locator } = this;
    const { bytes, valueRanges } = lines;
    const start = valueRanges[2 * index];
    const end = valueRanges[2 * index + 1];
    if (start === end || bytes[start] === HASH) return false;
    if (end - start < MAX_ROW_COUNT_BYTES && startsAsRowCount(bytes, start)) return false;
    const row = locator?.rowOf(lines, index) ?? -1;
    if (row >= 0) {
      const { rows } = locator!;
      const cell = row + cellOf(Math.min(telling, 1));
      if (rows[cell] === EMPTY || rows[cell] === UNSEEN) return false;
      return this.isPlain(bytes, rows[row + cellOf(0) + 1], rows[cell + 1], rows[cell + 2]);
    }
    scanner.scan(bytes, start, end);
    if (scanner.isOpen || scanner.isMissing(telling)) return false;
    return this.isPlain(bytes, scanner.starts[0], scanner.starts[telling], scanner.ends[telling]);
  }

  /** Judges by where the first cell starts, and by the telling one. */
  private isPlain(bytes: Buffer, first: number, from: number, to: number): boolean {
    if (bytes[first] === HASH || startsAsTotal(bytes, first)) return false;
    if (this.isNumeric) return isDigit(bytes[from]);
    return !RULER_STARTS.includes(bytes[from]) && !this.nameKeys.has(keyOf(bytes, from, to));
  }
}

function endOfDigitRows({ bytes, valueRanges, length }: RecordBatch, index: number): number {
  for (; index < length; index++) {
    const start = valueRanges[2 * index];
    const size = valueRanges[2 * index + 1] - start;
    if (size === 0 || !isDigit(bytes[start])) break;
    if (size < MAX_ROW_COUNT_BYTES && startsAsRowCount(bytes, start)) break;
  }
  return index;
}

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}

/** A text's length and its initial, in either case, as one number. */
function keyOf(bytes: Buffer, start: number, end: number): number {
  return ((end - start) << 8) | bytes[start] | LOWER_CASE;
}

/** Digits and then " r": "12 rows selected" starts with a digit, as a row does. */
function startsAsRowCount(bytes: Buffer, at: number): boolean {
  while (isDigit(bytes[at])) at++;
  return bytes[at] === 0x20 && bytes[at + 1] === 0x72;
}

/** "tot", "gra", "sub" or "sum", in any case. */
function startsAsTotal(bytes: Buffer, at: number): boolean {
  const letters = (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2] | 0x202020;
  return (
    letters === 0x746f74 || letters === 0x677261 || letters === 0x737562 || letters === 0x73756d
  );
}
