// What a decoding thread runs.
import { workerData, type MessagePort } from 'node:worker_threads';
import { useSettingNames, type SettingNames } from '../../common/setting-names.js';
import { createDecoder, type Decoder } from '../decoder.js';
import { READY, type DecodeJob, type DecodeReply } from './messages.js';
import { columnsOf, plainEventsOf } from './plain-events.js';
import { recordsOf } from './shared-records.js';

/** More than the tasks and pipelines of one process, whose batches come in turn. */
const MAX_DECODERS = 64;

const { port, names } = workerData as { port: MessagePort; names: SettingNames };
useSettingNames(names);
const decoders = new Map<number, Decoder>();
let answered = Promise.resolve();

async function decode(job: DecodeJob): Promise<DecodeReply> {
  const { decoderId, records } = job;
  let decoder = decoders.get(decoderId);
  if (!decoder) {
    if (decoders.size === MAX_DECODERS) decoders.clear();
    decoders.set(decoderId, (decoder = await createDecoder(job.spec)));
  }
  if (job.keepsNames) decoder.keepNames();
  let needsHeaders = false;
  const events = decoder.decode(
    recordsOf(records, () => {
      needsHeaders = true;
      return null;
    }),
  );
  // A pattern was slow. The sender must find that out itself, as it runs the pattern for names.
  if (events instanceof Promise) return events.then(() => 'not this source');
  if (needsHeaders) return 'not this source';
  // The sender tells each warning once, so it must meet the cause itself.
  if (decoder.takeWarnings().length > 0) return 'not this batch';
  return plainEventsOf(events) ?? 'not this source';
}

port.on('message', (job: DecodeJob) => {
  answered = answered.then(async () => {
    const reply = await decode(job);
    port.postMessage(reply, typeof reply === 'string' ? [] : columnsOf(reply));
  });
});
port.postMessage(READY);
