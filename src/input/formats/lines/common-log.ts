import type { PathNode } from '../../events/path-tree.js';
import { Kernel, LogField, TAKES_NAMES } from '../../kernels/layout.js';
import { cellOf, Locator } from '../../kernels/locator.js';
import { PlaceReader } from '../../kernels/place-reader.js';

/** The fast path for the commonest access-log lines. Every other line is left to the patterns. */
export function commonLogReader(root: PathNode, takesNames = false): PlaceReader | null {
  const names = Object.values(LogField).filter((name) => typeof name === 'string');
  const places: PathNode[] = [];
  const program = names.map((name) => {
    const node = root.child(name);
    return node ? cellOf(places.push(node) - 1) : 0;
  });
  program[TAKES_NAMES] = Number(takesNames);
  const locator = Locator.of(Kernel.CommonLog, program, places.length);
  return locator && new PlaceReader(locator, root, places);
}

/** Whether an address can start with this byte. */
export function mayBeCommonLog(byte: number): boolean {
  return (byte >= 0x30 && byte <= 0x3a) || (byte >= 0x61 && byte <= 0x66);
}
