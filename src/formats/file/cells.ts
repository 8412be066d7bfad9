import { CsvError, parse } from 'csv-parse/sync';

/** A row whose quoted cell goes on past the end of the text. */
export const UNCLOSED = Symbol('unclosed');

const PADDING = /^[ \t]+|(?<![ \t])[ \t]+$/g;
// Rows hold one character for each byte. To csv-parse this one is a space; in UTF-8 it ends "à".
const SPACE_LIKE_BYTE = '\xa0';
const STAND_IN = '\u0100';

/**
 * The cells of one row, without the spaces around them. A quote inside a cell, as in `5" disk`,
 * is text. Null if text follows a cell's closing quote.
 */
export function cellsOf(row: string, delimiter: string): string[] | typeof UNCLOSED | null {
  const pieces = unquotedCellsOf(row, delimiter);
  // Most rows have no quotes, or have them only around whole pieces.
  if (!row.includes('"')) return pieces;
  if (
    pieces.every((piece) => !piece.startsWith('"') || piece.indexOf('"', 1) === piece.length - 1)
  ) {
    return pieces.map((piece) => (piece.startsWith('"') ? piece.slice(1, -1) : piece));
  }
  try {
    const options = { delimiter, trim: true, record_delimiter: '\u0101' };
    const [cells] = parse(row.replaceAll(SPACE_LIKE_BYTE, STAND_IN), options);
    return cells.map((cell) => cell.replaceAll(STAND_IN, SPACE_LIKE_BYTE));
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    return error.code === 'CSV_QUOTE_NOT_CLOSED' ? UNCLOSED : null;
  }
}

/** A row as it reads when quotes mean nothing, as in most TSV. */
export function unquotedCellsOf(row: string, delimiter: string): string[] {
  return row.split(delimiter).map(trim);
}

function trim(cell: string): string {
  return cell.charCodeAt(0) > 0x20 && cell.charCodeAt(cell.length - 1) > 0x20
    ? cell
    : cell.replace(PADDING, '');
}
