import { timed, type Cost } from './commands.js';
import type { Target } from './compare.js';

const PYTHON = process.env.PYTHON ?? 'python3';

/** Runs a query in a process of its own, which prints the rows as JSON lines. */
export function duckdb(sql: string): Promise<Cost & { stdout: string }> {
  return timed(PYTHON, ['bench/peers/duckdb_query.py', sql]);
}

/**
 * SQL that reads a .jsonl or .csv file. With its columns' types given, DuckDB samples nothing. A
 * CSV file needs all of them, in order; only those that the query uses are converted.
 */
export function tableOf(path: string, types: Record<string, string>): string {
  const columns = Object.entries(types).map(([name, type]) => `"${name}": '${type}'`);
  return path.endsWith('.csv')
    ? `read_csv('${path}', header = true, auto_detect = false, columns = {${columns}})`
    : `read_json('${path}', format = 'newline_delimited', columns = {${columns}})`;
}

const [PLAIN, COUNTED] = ["DuckDB's entropy", 'DuckDB, counting each symbol first'];

/**
 * A trial for each of two queries, as either may be the faster. `events` selects `keys` and a
 * `symbol`, and each query gives the keys' `events`, `distinct` and `entropy`.
 */
export function bothQueries<Trial>(
  events: string,
  keys: string,
  trialOf: (sql: string) => Trial,
): Record<string, Trial> {
  return {
    [PLAIN]: trialOf(`SELECT ${keys}, count(*) AS events, count(DISTINCT symbol) AS distinct,
      entropy(symbol) AS entropy FROM (${events}) GROUP BY ${keys}`),
    [COUNTED]: trialOf(`SELECT ${keys}, sum(n) AS events, count(*) AS distinct,
      log2(sum(n)) - sum(n * log2(n)) / sum(n) AS entropy
      FROM (SELECT ${keys}, count(*) AS n FROM (${events}) GROUP BY ${keys}, symbol) GROUP BY ${keys}`),
  };
}

export function forBothQueries(target: Target): Record<string, Target> {
  return { [PLAIN]: target, [COUNTED]: target };
}

/** A trial that writes a query's rows to a file, as JSON. */
export function copyTo(path: string, sql: string): () => Promise<Cost> {
  return () => duckdb(`COPY (${sql}) TO '${path}' (FORMAT json)`);
}
