// US flights of 2001, from the Bureau of Transportation Statistics by way of vega-datasets.
import { fileURLToPath } from 'node:url';
import { asyncBufferFromFile, parquetMetadataAsync, parquetReadObjects } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';

const QUARTER_END_MS = Date.UTC(2001, 3, 1);
const dataFile = (name: string): string =>
  fileURLToPath(new URL(`../data/${name}`, import.meta.resolve('vega-datasets')));

/** 20,000 flights, drawn evenly from the first quarter. */
export const SAMPLE_FILE = dataFile('flights-20k.json');

export interface Flight {
  timeMs: number;
  route: string;
}

/** Every flight of the first quarter: about half of the package's 3 million. */
export async function readFirstQuarter(): Promise<Flight[]> {
  const file = await asyncBufferFromFile(dataFile('flights-3m.parquet'));
  const metadata = await parquetMetadataAsync(file);
  const read = { file, metadata, compressors, columns: ['date', 'origin', 'destination'] };
  const flights: Flight[] = [];
  let rowEnd = 0;
  for (const group of metadata.row_groups) {
    const rowStart = rowEnd;
    rowEnd += Number(group.num_rows);
    const dates = group.columns.find((column) => column.meta_data?.path_in_schema[0] === 'date');
    const earliest = dates?.meta_data?.statistics?.min_value;
    if (earliest instanceof Date && earliest.getTime() >= QUARTER_END_MS) continue;
    for (const row of await parquetReadObjects({ ...read, rowStart, rowEnd })) {
      const timeMs = (row.date as Date).getTime();
      if (timeMs < QUARTER_END_MS) flights.push({ timeMs, route: row.origin + row.destination });
    }
  }
  return flights;
}
