import { HashTable } from './hash-table.js';

export interface NamedSymbol {
  high: number;
  low: number;
  name: string;
}

/**
 * Results name only symbols with at least 1 in this many of a window's events. Such a symbol has
 * that share of some part of the window, however it is split over panes, partitions or machines,
 * and so had it when it was last counted there. Its name is therefore always at hand.
 */
export const NAMED_ONE_IN = 1000;

const ALL_BITS = { high: -1, low: -1 };

/** The names of the few symbols that were frequent at some time. */
export class SymbolNames {
  /** Made when first needed, which for most small windows is never. */
  #known: HashTable | null = null;
  #symbols: NamedSymbol[] = [];

  /** Symbols whose hashes agree in `bits` share one name. */
  constructor(readonly bits = ALL_BITS) {}

  get symbols(): readonly NamedSymbol[] {
    return this.#symbols;
  }

  has(high: number, low: number): boolean {
    if (this.#known === null) {
      this.#known = new HashTable();
      this.#known.expectedSize = this.#symbols.length;
      for (const symbol of this.#symbols) this.#known.add(symbol.high, symbol.low, 1);
    }
    return this.#known.get(high & this.bits.high, low & this.bits.low) > 0;
  }

  add({ high, low, name }: NamedSymbol): void {
    if (!this.has(high, low)) this.addNew(high, low, name);
  }

  /** `add` for a symbol's first event, which needs no search. */
  addNew(high: number, low: number, name: string): void {
    const symbol = { high: high & this.bits.high, low: low & this.bits.low, name };
    if ((this.#known?.add(symbol.high, symbol.low, 1) ?? 1) === 1) this.#symbols.push(symbol);
  }

  keepOnly(isWanted: (symbol: NamedSymbol) => boolean): void {
    const wanted = this.#symbols.filter(isWanted);
    if (wanted.length === this.#symbols.length) return;
    this.#known = null;
    this.#symbols = wanted;
  }
}
