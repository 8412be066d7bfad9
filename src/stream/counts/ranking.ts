/** One of a window's heaviest symbols. */
export interface TopSymbol {
  symbol: string;
  count: number;
  share: number;
}

/** A symbol's share of a window, and of the window that it was compared with. */
export interface ChangedSymbol {
  symbol: string;
  share: number;
  referenceShare: number;
}

/** How many symbols each list of a result names. */
export const LISTED = 5;
/** How many of the heaviest symbols, or pairs, the rules are shown. */
export const MOST_HEAVY = 32;

/** Orders text by code unit, with null first: the same on every machine, unlike a locale's order. */
export function compareText(a: string | null, b: string | null): number {
  if (a === b) return 0;
  return a === null || (b !== null && a < b) ? -1 : 1;
}

/** The order of results: by window, group and field. */
export function inResultOrder<
  Result extends { window: number; group: string | null; field: string },
>(fields: readonly string[]): (a: Result, b: Result) => number {
  return (a, b) =>
    a.window - b.window ||
    compareText(a.group, b.group) ||
    fields.indexOf(a.field) - fields.indexOf(b.field) ||
    compareText(a.field, b.field);
}

/**
 * Keeps in `top` the first `most` of the items offered, in order, and ties as they came. A small
 * window names all its symbols, and this spares sorting the many that do not get in.
 */
export function offer<Item>(
  top: Item[],
  item: Item,
  most: number,
  order: (a: Item, b: Item) => number,
): void {
  let rank = top.length;
  for (; rank > 0 && order(item, top[rank - 1]) < 0; rank--)
    if (rank < most) top[rank] = top[rank - 1];
  if (rank < most) top[rank] = item;
}

export function heaviestFirst(a: TopSymbol, b: TopSymbol): number {
  return b.share - a.share || compareText(a.symbol, b.symbol) || b.count - a.count;
}

export function heaviest(symbols: readonly TopSymbol[]): TopSymbol[] {
  return symbols.toSorted(heaviestFirst).slice(0, LISTED);
}

export function changedMost(symbols: readonly ChangedSymbol[]): {
  risen: ChangedSymbol[];
  fallen: ChangedSymbol[];
} {
  const towards = (sign: number): ChangedSymbol[] => {
    const change = (s: ChangedSymbol): number => sign * (s.share - s.referenceShare);
    const order = (a: ChangedSymbol, b: ChangedSymbol): number =>
      change(b) - change(a) || compareText(a.symbol, b.symbol) || b.share - a.share;
    const top: ChangedSymbol[] = [];
    for (const symbol of symbols) if (change(symbol) > 0) offer(top, symbol, LISTED, order);
    return top;
  };
  return { risen: towards(1), fallen: towards(-1) };
}

/** The least width among the `most` widest groups, and how many of that width are among them. */
export function leastAmongWidest(
  groupsByWidth: ReadonlyMap<number, number>,
  most: number,
): { width: number; taken: number } {
  let left = most;
  for (const [width, groups] of [...groupsByWidth].sort(([a], [b]) => b - a)) {
    if (groups >= left) return { width, taken: left };
    left -= groups;
  }
  return { width: 0, taken: 0 };
}

/**
 * The fewest events with which a group is among the `most` busiest of its window. Groups that tie
 * at the limit are all left out, so a shard that sees only some groups leaves out none too many.
 */
export function leastEventsOfBusiest(
  groupsByEvents: ReadonlyMap<number, number>,
  most: number,
): number {
  return leastAmongWidest(groupsByEvents, most + 1).width + 1;
}

/** Adds to one entry of a tally. */
export function addTo<Key>(tally: Map<Key, number>, key: Key, amount = 1): void {
  tally.set(key, (tally.get(key) ?? 0) + amount);
}
