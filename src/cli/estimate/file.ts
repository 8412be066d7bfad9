import { lastValueFrom } from 'rxjs';
import { UsageError } from '../../common/errors.js';
import { groupingsOf } from '../../input/config.js';
import { eventSpecFromFlags } from '../../input/flags.js';
import { FileSolver } from '../../pipeline/runtime/workers/file-solver.js';
import { Backpressure } from '../../stream/operators/backpressure.js';
import { drainInto } from '../../stream/operators/drain-into.js';
import { pull } from '../../stream/operators/pull.js';
import { chain } from '../../stream/chain.js';
import type { EstimateOptions } from '../../estimation/properties/types.js';
import type { EstimateRecord } from '../../stream/results/record.js';
import { solveWindow, type SolveSettings } from '../../stream/results/solve.js';
import { chainSettings } from '../../stream/settings.js';
import type { EventBatch } from '../../stream/windows/events.js';
import type { WindowOptions } from '../../stream/windows/options.js';
import { checkFlagsFit, type FileFlags } from '../estimate-flags.js';
import { ESTIMATE_COLUMNS, startCsv } from '../terminal/csv.js';
import { Printer, printInFull } from '../terminal/print.js';
import { printLines, printNote } from '../terminal/text.js';
import { narrowed, type RangeFlags } from '../time-range.js';
import { readFiles } from './read-files.js';

/** So few results are each shown with all their properties. */
const MAX_IN_FULL = 3;
/** `--against` reads the reference as a partition of its own. */
const REFERENCE_PARTITION = 1;

/** Prints the estimates of the windows of some files. Their rows may be in any order. */
export async function estimateFile(
  paths: string[],
  flags: FileFlags & RangeFlags & { csv?: boolean; allFields?: boolean },
  options: EstimateOptions,
  spec = eventSpecFromFlags(flags),
): Promise<void> {
  const windows = windowsOf(flags, Object.keys(spec.fields));
  const { name: pipeline = 'estimate', maxRatio } = flags;
  const groupings = groupingsOf(spec);
  const settings = chainSettings({ pipeline, windows, groupings, options, maxRatio });
  settings.solve.isReadOnly = true;
  const isOneWindow = flags.window === undefined && flags.events === undefined;
  const printer = new Printer(flags.json ?? false);
  let csv: ((records: EstimateRecord[]) => Promise<void>) | undefined;
  const print = (records: EstimateRecord[]): Promise<void> =>
    flags.csv ? (csv ??= startCsv(ESTIMATE_COLUMNS))(records) : printer.manyEstimates(records);
  const held: EstimateRecord[] = [];
  let events = 0;
  let results = 0;

  const solver = new FileSolver();
  const backpressure = new Backpressure();
  const files = readFiles(paths, narrowed(spec, flags), {
    allowsGaps: flags.allFields,
    pointsOutFields: !flags.allFields && (flags.field ?? flags.pattern) === undefined,
  });
  const batches =
    flags.against === undefined ? files : readBoth(files, readFiles([flags.against], spec));
  await lastValueFrom(
    pull(batches, backpressure).pipe(
      chain(settings, { solver }),
      drainInto(async (steps) => {
        const records = steps.flatMap((step) => step.results.map(({ record }) => record));
        results += records.length;
        for (const { tally } of steps) events += tally.counted;
        if (isOneWindow) for (const record of records) held.push(record);
        else if (records.length > 0) await print(records);
      }, backpressure),
    ),
  ).finally(() => solver.close());

  if (results === 0 && events > 0 && flags.minDistinct !== undefined) {
    return printNote(`No group has ${flags.minDistinct} distinct symbols.`);
  }
  if (results === 0) printNote('warning: There were no events to count.');
  if (results === 0 && isOneWindow)
    held.push(...windows.fields.map((field) => emptyRecord(field, settings.solve)));
  if (flags.json || flags.csv || flags.allFields || held.length > MAX_IN_FULL) return print(held);
  for (const [index, record] of held.entries()) {
    if (index > 0) printLines(['']);
    printInFull(record);
  }
}

function windowsOf(flags: FileFlags, fields: string[]): WindowOptions {
  const { window, every, offset, events, drift, against } = flags;
  checkFlagsFit(flags);
  if (flags.windowZone !== undefined && window === undefined) {
    throw new UsageError('--window-zone needs --window. To read local times, use --zone.');
  }
  const isOfGroups = typeof drift === 'object' && 'group' in drift;
  if (drift !== undefined && !isOfGroups && (window ?? events) === undefined) {
    throw new UsageError(
      '--drift needs --window or --events. To compare two files, use --against.',
    );
  }
  const { top, minDistinct } = flags;
  const common = { fields, publish: { top, minDistinct }, graceMs: Infinity, drift };
  if (against !== undefined)
    return { ...common, drift: 'previous', referencePartition: REFERENCE_PARTITION };
  return {
    ...common,
    sizeMs: window,
    everyMs: every,
    offsetMs: offset,
    zone: flags.windowZone,
    events,
  };
}

async function* readBoth(
  files: AsyncIterable<EventBatch>,
  reference: AsyncIterable<EventBatch>,
): AsyncGenerator<EventBatch> {
  yield* files;
  for await (const batch of reference)
    yield Object.assign(batch, { partition: REFERENCE_PARTITION });
}

function emptyRecord(field: string, settings: SolveSettings): EstimateRecord {
  const place = { window: 0, field, group: null, startMs: null, endMs: null };
  const counts = { events: 0, distinct: 0, profile: [], oneIn: null, topSymbols: [], flags: [] };
  return solveWindow({ ...place, ...counts, reference: null }, settings).record;
}
