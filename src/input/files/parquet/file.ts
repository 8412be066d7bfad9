import { readSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import {
  parquetMetadataAsync,
  parquetSchema,
  type AsyncBuffer,
  type Compressors,
  type FileMetaData,
  type SchemaTree,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { ByteWriter } from '../../../common/byte-writer.js';
import { boundedZlib, loadZstd } from '../../../common/compression.js';
import { messageOf, PmlError } from '../../../common/errors.js';
import { formatMib, MAX_BLOCK_BYTES } from '../../../common/limits.js';
import type { RecordBatch } from '../../../common/records.js';
import { printable } from '../../../common/text.js';
import type { TimeOptions } from '../../events/time/parser.js';
import { stepsOf } from '../../events/paths.js';
import { columnNames } from '../../formats/table/dialect.js';
import { BatchBuilder } from '../batch-builder.js';
import type { OpenFile, ReadOptions } from '../open.js';
import type { FilePart, Reading, Wanted } from '../reading.js';
import { Column } from './column.js';
import { RowWriter, textOf } from './row-writer.js';
import { bufferOf } from './values.js';

/** What must be held whole: the wanted columns of a row group, or all of a file from a pipe. */
const MAX_HELD_BYTES = 2 ** 29;
const BATCH_BYTES = 2 ** 19;

const AS_JSON: Reading = { format: 'json' };
/** Times are handed over as Kafka's timestamps are, which spares writing and reading them. */
const STAMPED: Reading = { format: 'json', time: undefined };

/**
 * The rows of a Parquet file as JSON, with only the columns that are wanted; with all of them if
 * that is null. Offsets count the rows from 1.
 */
export async function* parquetAsJson(
  open: OpenFile,
  wanted: Wanted | null,
  time: TimeOptions,
  options: ReadOptions,
): AsyncGenerator<FilePart> {
  const file = await randomAccessTo(open);
  const batch = new BatchBuilder();
  let rowStart = 0;
  try {
    const metadata = await parquetMetadataAsync(file, { geoparquet: false });
    const columns = columnsOf(parquetSchema(metadata), wanted?.paths ?? null);
    if (time.zone && metadata.schema.some(({ logical_type: type }) => type?.type === 'VARIANT')) {
      options.onWarning?.(
        `${open.label}: a timestamp in a VARIANT takes the zone only if it is shredded into a column. Others are read as UTC.`,
      );
    }
    const clock = columns.find(({ spelled }) => spelled === wanted?.onlyTime && columns.length > 1);
    const reading = { file, metadata, compressors: await compressorsFor(metadata) };
    for (const group of metadata.row_groups) {
      const chunks = group.columns.flatMap(({ meta_data: chunk }) =>
        chunk && columns.some(({ name }) => name === chunk.path_in_schema[0]) ? [chunk] : [],
      );
      const bytes = chunks.reduce((sum, chunk) => sum + Number(chunk.total_uncompressed_size), 0);
      if (bytes > MAX_HELD_BYTES) throw tooLarge(open, 'a row group', 'Write smaller row groups');
      const rowEnd = rowStart + Number(group.num_rows);
      for (const column of columns) {
        const chunk = chunks.find(({ path_in_schema: [name] }) => name === column.name)!;
        await column.open({ ...reading, rowStart, rowEnd }, chunk);
      }
      while (rowStart < rowEnd) {
        let count = rowEnd - rowStart;
        for (const column of columns) count = Math.min(count, await column.rowsAtHand());
        let timesMs = clock?.takeTimesMs(count, time) ?? null;
        const written = columns.filter((column) => !timesMs || column !== clock);
        for (const end = rowStart + count; rowStart < end;) {
          const records = recordsOf(written, rowStart, end, batch);
          rowStart += records.length;
          records.timestampsMs = timesMs && timesMs.slice(0, records.length);
          timesMs &&= timesMs.subarray(records.length);
          options.onProgress?.(
            (file.byteLength * rowStart) / Number(metadata.num_rows),
            file.byteLength,
          );
          yield { reading: timesMs ? STAMPED : AS_JSON, records };
        }
      }
    }
    if (rowStart !== Number(metadata.num_rows)) throw new Error('its row counts disagree');
  } catch (error) {
    if (error instanceof PmlError) throw error;
    throw new PmlError(
      `${open.label} is a truncated, corrupt or unsupported Parquet file: after ${rowStart} rows, ` +
        `${printable(messageOf(error), 200)}. Copy or write it again.`,
    );
  }
}

function columnsOf({ children }: SchemaTree, paths: string[] | null): Column[] {
  const names = children.map(({ element }) => element.name);
  // A column's name may hold dots, and so be more than a path's first step.
  const roots = (paths ?? []).map((path) => [
    stepsOf(path)[0] ?? '',
    ...names.filter((name) => path === name || path.startsWith(`${name}.`)),
  ]);
  const spelled = columnNames(names, roots.flat().filter(Boolean));
  // A path that leads nowhere gets every column, so that the message can list them.
  const wantsAll =
    roots.length === 0 || !roots.every((some) => some.some((root) => spelled.includes(root)));
  return children
    .map((schema, index) => ({ schema, key: spelled[index] }))
    .filter(({ key }) => wantsAll || roots.flat().includes(key))
    .map(({ schema, key }) => new Column(schema, key));
}

/** The rows from `row` on, until the batch is full. */
function recordsOf(columns: Column[], row: number, end: number, batch: BatchBuilder): RecordBatch {
  // Each has three bytes to spare, so that it can be read by words.
  const keys = columns.map(({ spelled }, i) =>
    textOf(Buffer.from(`${i === 0 ? '{' : ','}${JSON.stringify(spelled)}:   `)),
  );
  const out = new RowWriter(BATCH_BYTES + 2 ** 12);
  while (row < end && out.length < BATCH_BYTES) {
    const start = out.length;
    for (let i = 0; i < columns.length; i++) {
      out.add(keys[i], 0, keys[i].bytes.length - 3, false);
      columns[i].writeNext(out);
    }
    out.byte(0x7d);
    batch.add(++row, start, out.length);
  }
  const [records] = batch.flush(out.view());
  return records;
}

/** A page states its own size, which must not be trusted with the memory. */
async function compressorsFor({ row_groups: groups }: FileMetaData): Promise<Compressors> {
  const hasZstd = groups[0]?.columns.some(({ meta_data: chunk }) => chunk?.codec === 'ZSTD');
  // hyparquet's own are written in JavaScript, and take several times as long.
  const all = {
    ...compressors,
    GZIP: boundedZlib(gunzipSync),
    ...(hasZstd && { ZSTD: await loadZstd() }),
  };
  const entries = Object.entries(all).map(([codec, decompress]) => [
    codec,
    (input: Uint8Array, size: number) => {
      if (size <= MAX_BLOCK_BYTES) return decompress(bufferOf(input), size);
      throw new Error(`a page is over the limit of ${formatMib(MAX_BLOCK_BYTES)}`);
    },
  ]);
  return Object.fromEntries(entries) as Compressors;
}

/** Parquet keeps its index at the end, so what cannot be read at any place is held whole. */
async function randomAccessTo(open: OpenFile): Promise<AsyncBuffer> {
  const { fd, totalBytes } = open;
  const held = new ByteWriter();
  if (fd === null) {
    for await (const chunk of open.bytes) {
      if (held.length + chunk.length <= MAX_HELD_BYTES) held.copy(chunk);
      else
        throw tooLarge(open, 'piped or compressed data', 'Save it as a plain file, and name that');
    }
  }
  const byteLength = fd === null ? held.length : totalBytes!;
  return {
    byteLength,
    slice(start, end = byteLength) {
      // hyparquet leaves a failed read unhandled, so a range that cannot be right gives nothing.
      const isValid =
        start >= 0 && start <= end && end <= Math.min(byteLength, start + MAX_HELD_BYTES);
      if (!isValid) return new ArrayBuffer(0);
      const bytes = new Uint8Array(end - start);
      if (fd === null) held.bytes.copy(bytes, 0, start, end);
      else readSync(fd, bytes, 0, bytes.length, start);
      return bytes.buffer;
    },
  };
}

function tooLarge({ label }: OpenFile, what: string, fix: string): PmlError {
  return new PmlError(
    `${label} has ${what} over Parquet's limit here of ${formatMib(MAX_HELD_BYTES)}. ${fix}.`,
  );
}
