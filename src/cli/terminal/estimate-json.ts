import type { EstimateRecord } from '../../stream/results/record.js';
import { safeText } from './text.js';

/** Past so many solves it starts afresh, and the common ones are soon back. */
const MAX_SOLVES = 5000;

/** For each solve, the keys of the last record that had it, with their values and their JSON. */
const written = new Map<object, { key: string; value: unknown; json: string }[] | null>();
/** A window starts when the last one ended, and its groups share both times. */
const times = new Map<number, string>();

/**
 * A record as `JSON.stringify` writes it, safe for a terminal. Small groups share their estimates,
 * and writing those numbers again for each would take longer than all the counting.
 */
export function estimateJson(record: EstimateRecord): string {
  let pieces = written.get(record.solver);
  if (pieces === undefined) {
    if (written.size === MAX_SOLVES) written.clear();
    written.set(record.solver, null);
    return safeText(JSON.stringify(record));
  }
  if (pieces === null) written.set(record.solver, (pieces = []));
  let text = '';
  let at = 0;
  for (const key in record) {
    const value = record[key as keyof EstimateRecord];
    if (value === undefined) continue;
    if (pieces[at]?.key !== key || pieces[at].value !== value)
      pieces[at] = { key, value, json: `${at > 0 ? ',' : '{'}"${key}":${jsonOf(value)}` };
    text += pieces[at++].json;
  }
  return `${text}}`;
}

function jsonOf(value: unknown): string {
  if (!(value instanceof Date)) return safeText(JSON.stringify(value));
  if (times.size > 100) times.clear();
  const timeMs = value.getTime();
  if (!times.has(timeMs)) times.set(timeMs, `"${value.toISOString()}"`);
  return times.get(timeMs)!;
}
