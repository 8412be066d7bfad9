import type { ByteWriter } from '../../../common/byte-writer.js';
import { PathNode } from '../../events/path-tree.js';
import type { Slot } from '../../events/slots.js';
import { Kernel, RowProgram } from '../../kernels/layout.js';
import { addText, cellOf, Locator } from '../../kernels/locator.js';
import { PlaceReader } from '../../kernels/place-reader.js';
import type { Dialect } from './dialect.js';
import { undoubleQuotes } from './row-scanner.js';

/** Finds these different columns in ordinary rows. Other rows are left to `RowScanner`. */
export function columnLocator(dialect: Dialect, indexes: readonly number[]): Locator | null {
  const { delimiter, columns = [], missing = '', quotes = true } = dialect;
  // Without a header, a run of spaces is one delimiter.
  if (delimiter === ' ' && columns.length === 0) return null;
  const count = Math.max(...indexes) + 1;
  const program = new Array<number>(RowProgram.Columns + 1 + count).fill(0);
  program[RowProgram.Delimiter] = delimiter.charCodeAt(0);
  program[RowProgram.Width] = columns.length;
  program[RowProgram.HasQuotes] = Number(quotes);
  program[RowProgram.Columns] = count;
  indexes.forEach((index, place) => (program[RowProgram.Columns + 1 + index] = cellOf(place)));
  if (missing !== '') program[RowProgram.Missing] = addText(program, missing);
  if (columns.length > 1) program[RowProgram.FirstName] = addText(program, columns[0]);
  return Locator.of(Kernel.Row, program, indexes.length);
}

/** Fills each slot from its column. */
export function cellReader(
  dialect: Dialect,
  cells: readonly { slot: Slot; index: number }[],
  scratch: ByteWriter,
): PlaceReader | null {
  const root = new PathNode();
  for (const { slot, index } of cells) root.add([String(index)], slot);
  const indexes = root.children.map(({ key }) => Number(key));
  const locator = columnLocator(dialect, indexes);
  return (
    locator &&
    new PlaceReader(locator, root, root.children, (place, bytes, start, end) => {
      const from = scratch.length;
      scratch.latin1(undoubleQuotes(bytes.toString('latin1', start, end)));
      place.setText(scratch.bytes, from, scratch.length);
    })
  );
}
