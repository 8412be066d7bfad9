import type { ByteWriter } from '../../../common/byte-writer.js';
import type { PathNode } from '../../events/path-tree.js';
import { JsonNode, Kernel } from '../../kernels/layout.js';
import { addText, cellOf, Locator } from '../../kernels/locator.js';
import { PlaceReader } from '../../kernels/place-reader.js';
import { JsonScanner } from './scanner.js';

const OPEN_OBJECT = 0x7b;

/** The kernel tells the nodes of all programs apart by this, plus their place in their own. */
let wordsSoFar = 1;

/** Fills a tree of paths from JSON documents: by the kernel if it can, and else by the scanner. */
export class DocumentReader {
  readonly quick: PlaceReader | null;
  private readonly scanner: JsonScanner;

  constructor(root: PathNode, scratch: ByteWriter) {
    const scanner = (this.scanner = new JsonScanner(root, scratch));
    const program = [wordsSoFar];
    const places: PathNode[] = [];
    addNode(root, program, places);
    wordsSoFar += program.length;
    const locator = root.slots.length === 0 && Locator.of(Kernel.Json, program, places.length);
    this.quick = locator
      ? new PlaceReader(locator, root, places, (node, bytes, start, end) =>
          scanner.scanValue(bytes, start, end, node),
        )
      : null;
  }

  /** Throws a BadRecord if the document is not valid. */
  read(bytes: Buffer, start: number, end: number): void {
    if (bytes[start] === OPEN_OBJECT && this.quick?.readText(bytes, start, end)) return;
    this.scanner.scan(bytes, start, end);
  }
}

/** Adds a node and all within it to a program, and returns the word at which it starts. */
function addNode(node: PathNode, program: number[], places: PathNode[]): number {
  const word = program.length;
  program.push(0, 0, 0, Number(node.slots.length > 0));
  addText(program, node.key);
  let link = word + JsonNode.Child;
  for (const child of node.children) {
    const cell = cellOf(places.push(child) - 1);
    const childWord = (program[link] = addNode(child, program, places));
    program[childWord + JsonNode.Cell] = cell;
    link = childWord + JsonNode.Sibling;
  }
  return word;
}
