import type { RecordBatch } from '../../common/records.js';
import type { PathNode } from '../events/path-tree.js';
import type { Slot } from '../events/slots.js';
import { CELL_WORDS, LITERAL, RAW, TEXT } from './layout.js';
import { cellOf, type Locator } from './locator.js';

/** Puts a value that a kernel found to be `RAW` in its place. */
export type Rewrite = (place: PathNode, bytes: Buffer, start: number, end: number) => void;

/** Fills a tree of paths from a kernel's rows. Where the kernel gives up, it fills nothing. */
export class PlaceReader {
  constructor(
    readonly locator: Locator,
    private readonly root: PathNode,
    /** In the order of their cells. */
    private readonly places: readonly PathNode[],
    private readonly rewrite?: Rewrite,
  ) {}

  /** Where in a row a slot's value is, if it is in the record as the path says. Else -1. */
  cellOf(slot: Slot): number {
    const place = this.places.findIndex(({ slots }) => slots.includes(slot));
    return place < 0 ? -1 : cellOf(place);
  }

  readRecord(records: RecordBatch, index: number): boolean {
    return this.fill(records.bytes, this.locator.rowOf(records, index));
  }

  readText(bytes: Buffer, start: number, end: number): boolean {
    return this.fill(bytes, this.locator.rowOfText(bytes, start, end));
  }

  private fill(bytes: Buffer, row: number): boolean {
    if (row < 0) return false;
    const { places } = this;
    const { rows } = this.locator;
    this.root.clear();
    for (let place = 0, cell = row + 1; place < places.length; place++, cell += CELL_WORDS) {
      const kind = rows[cell];
      if (kind === TEXT) places[place].setText(bytes, rows[cell + 1], rows[cell + 2]);
      else if (kind === LITERAL) places[place].setScalar(bytes, rows[cell + 1], rows[cell + 2]);
      else if (kind === RAW) this.rewrite!(places[place], bytes, rows[cell + 1], rows[cell + 2]);
    }
    return true;
  }
}
