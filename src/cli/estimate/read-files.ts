import { printable } from '../../common/text.js';
import { chooseFields } from '../../input/choose-fields.js';
import type { EventSpec } from '../../input/config.js';
import { WHOLE_VALUE } from '../../input/events/paths.js';
import { labelOf } from '../../input/files/open.js';
import { readEventFile } from '../../input/files/read.js';
import { shellWord } from '../../input/files/unpack.js';
import type { Survey } from '../../input/survey.js';
import type { EventBatch } from '../../stream/windows/events.js';
import { emptyTally } from '../../stream/windows/step.js';
import { compileSooner } from '../compile-sooner.js';
import { LeftOut } from '../terminal/left-out.js';
import { fileProgress } from '../terminal/progress.js';
import { printNote } from '../terminal/text.js';

const MAX_FIELDS_SHOWN = 30;

/** The events of several files, one after another. Each may have a format of its own. */
export async function* readFiles(
  paths: readonly string[],
  spec: EventSpec,
  {
    pointsOutFields,
    allowsGaps,
    onFile,
  }: {
    pointsOutFields?: boolean;
    /** A record that lacks only some of the fields is not reported. */
    allowsGaps?: boolean;
    onFile?: (path: string, linesBefore: number) => void;
  } = {},
): AsyncGenerator<EventBatch> {
  const leftOut = new LeftOut(paths[0]);
  let linesBefore = 0;
  for (const path of paths) {
    const progress = fileProgress();
    const onSurvey = (survey: Survey): void => {
      pointsOutFields = false;
      printFields(path, survey);
    };
    const options = { ...progress, onSurvey: pointsOutFields ? onSurvey : undefined };
    const firstOffset = linesBefore;
    onFile?.(path, firstOffset);
    try {
      for await (const batch of readEventFile(path, spec, options)) {
        compileSooner(batch.length);
        const tally = { ...emptyTally(), counted: batch.length, filtered: batch.filtered };
        const kept = new Set(
          allowsGaps && batch.rejected.length > 0 ? batch.offsets.subarray(0, batch.length) : [],
        );
        const rejected = batch.rejected.filter(
          ({ reason, offset }) => reason !== 'missing-field' || !kept.has(offset),
        );
        leftOut.add({ tally, rejected }, path);
        // Offsets give the order of events, so they go on from one file to the next.
        if (firstOffset > 0) batch.offsets = batch.offsets.map((line) => firstOffset + line);
        linesBefore = batch.nextOffset += firstOffset;
        yield batch;
      }
    } finally {
      progress.clear();
    }
  }
  leftOut.printSum();
}

function printFields(path: string, survey: Survey): void {
  const fields = [...survey.columns.keys()].filter((name) => ![WHOLE_VALUE, 'line'].includes(name));
  if (fields.length === 0) return;
  const shown = fields.slice(0, MAX_FIELDS_SHOWN).map((name) => printable(name));
  const more = fields.length > shown.length ? ` and ${fields.length - shown.length} more` : '';
  const best = chooseFields(survey).chosen.at(0)?.path ?? fields[0];
  const { unnest } = survey.source;
  const batches = unnest === undefined ? '' : `--unnest ${shellWord(printable(unnest))} `;
  printNote(
    `warning: With no --field, each whole line or record is a symbol. ${labelOf(path)} has the ` +
      `fields ${shown.join(', ')}${more}. To count one, add for example: ${batches}--field ${shellWord(printable(best))}`,
  );
}
