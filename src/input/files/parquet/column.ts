import {
  parquetRead,
  type ColumnMetaData,
  type DecodedArray,
  type ParquetReadOptions,
  type SchemaTree,
} from 'hyparquet';
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import type { ColumnDecoder } from 'hyparquet/src/types.js';
import { ByteWriter } from '../../../common/byte-writer.js';
import type { TimeOptions } from '../../events/time/parser.js';
import { canonicalNumber } from '../../formats/json/canonical.js';
import { pagesOf, type Page, type Values } from './pages.js';
import { textOf, type RowWriter, type Text } from './row-writer.js';
import { epochTimesOf } from './times.js';
import { bufferOf, jsonOf, keepDigits, PARSERS } from './values.js';

/** The most rows that pyarrow puts in a group by default. A larger nested column is read in parts. */
const ROWS_AT_ONCE = 2 ** 20;

type Group = ParquetReadOptions & { rowStart: number; rowEnd: number };

/** Each value as a range of `text`: itself in a column of texts, and else its JSON. */
interface Cells {
  text: Text;
  ranges: Int32Array;
}

/** A column at the top of a Parquet file, read one page at a time. */
export class Column {
  readonly name: string;
  private readonly isFlat: boolean;
  private readonly isText: boolean;
  /** Set if each value is one decimal, which is read as an integer to keep its digits. */
  private readonly scale: number;
  private pages!: Generator<Page> | AsyncGenerator<Page>;
  private page: Page | null = null;
  private at = 0;
  /** Made from the page's values when they are first needed. */
  private cells: Cells | null = null;
  private times: Float64Array | null | undefined;

  /** `spelled` is its name as the path that asks for it has it. This changes the schema. */
  constructor(
    private readonly schema: SchemaTree,
    readonly spelled: string,
  ) {
    const {
      name,
      type,
      converted_type: converted,
      logical_type: logical,
      scale = 0,
    } = schema.element;
    this.name = name;
    this.isFlat = schema.children.length === 0 && schema.element.repetition_type !== 'REPEATED';
    this.isText =
      this.isFlat &&
      type === 'BYTE_ARRAY' &&
      !/DECIMAL|GEO|BSON/.test(logical?.type ?? converted ?? '');
    this.scale = this.isFlat && converted === 'DECIMAL' ? scale : 0;
    keepDigits(schema, this.isFlat);
  }

  async open(group: Group, chunk: ColumnMetaData): Promise<void> {
    const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
    const end = start + Number(chunk.total_compressed_size);
    this.page = null;
    this.pages = this.isFlat
      ? pagesOf(
          new Uint8Array(await group.file.slice(start, end)),
          chunk,
          this.schema,
          group.compressors!,
        )
      : this.nestedPages(group);
  }

  /** How many rows are left of the page, which is the next one if none was. */
  async rowsAtHand(): Promise<number> {
    while (this.page === null || this.at === this.page.rows.length) {
      const next = await this.pages.next();
      if (next.done) throw new Error('a row group lacks rows');
      if (next.value.values !== this.page?.values) [this.cells, this.times] = [null, undefined];
      [this.page, this.at] = [next.value, 0];
    }
    return this.page.rows.length - this.at;
  }

  /** Takes the next rows as times. Null, with none taken, unless each is plainly a time. */
  takeTimesMs(count: number, options: TimeOptions): Float64Array | null {
    const { values, rows } = this.page!;
    if (this.times === undefined)
      this.times = epochTimesOf(values.decoded, this.schema.element, options);
    const { times, at } = this;
    if (times === null || rows.subarray(at, at + count).includes(-1)) return null;
    const timesMs = new Float64Array(count);
    for (let i = 0; i < count; i++) timesMs[i] = times[rows[at + i]];
    this.at += count;
    return timesMs;
  }

  /** Takes the next row, and writes it as JSON. */
  writeNext(out: RowWriter): void {
    const index = this.page!.rows[this.at++];
    if (index < 0) return out.latin1('null');
    const { text, ranges } = (this.cells ??= this.cellsOf(this.page!.values));
    out.add(text, ranges[2 * index], ranges[2 * index + 1], this.isText);
  }

  private cellsOf({ count, decoded, body }: Values): Cells {
    const { schema, isFlat, isText, scale } = this;
    const ranges = new Int32Array(2 * count);
    if (decoded === null) {
      const text = textOf(bufferOf(body));
      const { bytes, view } = text;
      for (let i = 0, at = 0; i < count; i++) {
        ranges[2 * i] = at + 4;
        ranges[2 * i + 1] = at += 4 + view.getUint32(at, true);
        if (at > bytes.length) throw new Error('a text runs past its page');
      }
      if (isText) return { text, ranges };
      decoded = Array.from({ length: count }, (_, i) =>
        bytes.subarray(ranges[2 * i], ranges[2 * i + 1]),
      );
    }
    const decoder = { element: schema.element, parsers: { ...DEFAULT_PARSERS, ...PARSERS } };
    const values = isFlat && !isText ? convert(decoded, decoder as ColumnDecoder) : decoded;
    const out = new ByteWriter();
    for (let i = 0; i < count; i++) {
      ranges[2 * i] = out.length;
      if (isText) {
        out.copy(bufferOf(values[i] as Uint8Array));
      } else {
        const json = jsonOf(values[i], schema);
        if (typeof values[i] === 'number' || typeof values[i] === 'bigint')
          out.latin1(scale ? canonicalNumber(`${json}e${-scale}`) : json);
        else out.length += out.reserve(3 * json.length).write(json, out.length);
      }
      ranges[2 * i + 1] = out.length;
    }
    return { text: textOf(out.bytes), ranges };
  }

  private async *nestedPages(group: Group): AsyncGenerator<Page> {
    for (let { rowStart } = group; rowStart < group.rowEnd; rowStart += ROWS_AT_ONCE) {
      const rowEnd = Math.min(group.rowEnd, rowStart + ROWS_AT_ONCE);
      let decoded: DecodedArray = [];
      const onComplete = (rows: unknown[][]): unknown => (decoded = rows.map(([value]) => value));
      await parquetRead({
        ...group,
        rowStart,
        rowEnd,
        rowFormat: 'array',
        columns: [this.name],
        parsers: PARSERS,
        onComplete,
      });
      const values = { count: decoded.length, decoded, body: new Uint8Array() };
      yield { values, rows: Int32Array.from(decoded.keys()) };
    }
  }
}
