import type { RecordBatch } from '../../common/records.js';
import { threadCount } from '../../common/threads.js';
import type { EventBatch } from '../../stream/windows/events.js';
import { BatchDecoder } from '../batch-decoder.js';
import type { EventSpec } from '../config.js';
import { Decoder } from '../decoder.js';
import { formatOf, INPUT_FORMATS } from '../formats/index.js';
import type { DecodeReply } from './messages.js';
import { decodeInThread } from './pool.js';

let decoderCount = 0;

/**
 * A decoder that shares its work with other threads, and gives the same events as one that does
 * not. It may be given more batches before the first is done; the caller keeps them in order.
 */
export async function createThreadedDecoder(spec: EventSpec): Promise<ThreadedDecoder> {
  return new ThreadedDecoder(await BatchDecoder.open(spec));
}

export class ThreadedDecoder extends Decoder {
  /** How many batches other threads have decoded. */
  sharedBatches = 0;
  private readonly decoderId = decoderCount++;
  /** Until every path has matched, the decoder here must see all records, to list their fields. */
  private hasMatched = false;
  /** The last batch that is being decoded here, if that had to wait for something. */
  private waiting: Promise<EventBatch> | null = null;
  private isShareable = isShareable(this.decoder.spec);

  override decode(records: RecordBatch): EventBatch | Promise<EventBatch> {
    const { spec, event } = this.decoder;
    const job = { decoderId: this.decoderId, spec, keepsNames: event.keepsNames };
    const reply = this.isShareable && this.hasMatched && decodeInThread(job, records);
    return reply ? reply.then((events) => this.finish(records, events)) : this.decodeHere(records);
  }

  private finish(records: RecordBatch, reply: DecodeReply): EventBatch | Promise<EventBatch> {
    if (reply === 'not this source') this.isShareable = false;
    if (typeof reply === 'string') return this.decodeHere(records);
    this.sharedBatches++;
    return this.decoder.withNames(records, reply);
  }

  private decodeHere(records: RecordBatch): EventBatch | Promise<EventBatch> {
    const events = this.waiting?.then(() => super.decode(records)) ?? super.decode(records);
    if (events instanceof Promise) {
      const forget = (): void => {
        if (this.waiting === events) this.waiting = null;
      };
      (this.waiting = events).then(forget, forget);
    } else {
      this.hasMatched ||= events.length + events.filtered > 0 && !this.decoder.watch.isWaiting;
    }
    return events;
  }
}

function isShareable({ source }: EventSpec): boolean {
  // A second thread could find a schema file or a registry in another state than the first did.
  const needsSchema = INPUT_FORMATS[formatOf(source)].settings?.includes('schema');
  return threadCount() > 1 && !needsSchema && source.unnest === undefined;
}
