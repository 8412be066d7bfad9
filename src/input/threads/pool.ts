// The decoding threads of this process. They start once there is enough work to repay them.
import {
  MessageChannel,
  receiveMessageOnPort,
  Worker,
  type MessagePort,
} from 'node:worker_threads';
import type { RecordBatch } from '../../common/records.js';
import { settingNames } from '../../common/setting-names.js';
import { threadCount } from '../../common/threads.js';
import { READY, type DecodeJob, type DecodeReply } from './messages.js';
import { share, sharedSizeOf } from './shared-records.js';

/** Decoding seldom costs over three times what counting does, which stays on one thread. */
const MAX_WORKERS = 3;
/** A worker takes about as long to start as this takes to decode. */
const START_AFTER_BYTES = 2 ** 24;
/** A smaller batch does not repay its message, and a slow topic should not wait for one. */
const MIN_BATCH_BYTES = 2 ** 16;
const MAX_BATCH_BYTES = 2 ** 24;
/** Enough to keep a worker busy while the main thread decodes a batch and counts several. */
const JOBS_PER_WORKER = 4;

class DecodeThread {
  private state: 'starting' | 'ready' | 'failed' = 'starting';
  private readonly port: MessagePort;
  private readonly jobs: { shared: SharedArrayBuffer; answer(reply: DecodeReply): void }[] = [];
  /** Reused, since shared memory is freed only when both threads have collected it. */
  private readonly spare: SharedArrayBuffer[] = [];
  private onStarted!: () => void;
  /** Settles when the thread can take jobs, or has failed. */
  readonly started = new Promise<void>((resolve) => (this.onStarted = resolve));

  constructor() {
    const { port1, port2 } = new MessageChannel();
    const options = { workerData: { port: port2, names: settingNames() }, transferList: [port2] };
    const worker = new Worker(new URL('./worker.js', import.meta.url), options);
    this.port = port1;
    port1.on('message', (message: DecodeReply | typeof READY) => this.receive(message));
    // The main thread decodes what is left, and so meets any fault of the decoder itself.
    worker.on('error', () => {}).on('exit', () => this.fail());
    worker.unref();
    port1.unref();
  }

  /** The jobs that it holds, or Infinity if it takes no more. */
  load(): number {
    // Answers wait for a turn of the event loop, which a busy thread seldom gives.
    for (let held; (held = receiveMessageOnPort(this.port));) {
      this.receive(held.message as DecodeReply);
    }
    return this.state === 'ready' && this.jobs.length < JOBS_PER_WORKER
      ? this.jobs.length
      : Infinity;
  }

  run(job: Omit<DecodeJob, 'records'>, batch: RecordBatch): Promise<DecodeReply> {
    const size = sharedSizeOf(batch);
    let shared = this.spare.pop();
    if (!shared || shared.byteLength < size) {
      shared = new SharedArrayBuffer(2 ** Math.ceil(Math.log2(size)));
    }
    this.port.postMessage({ ...job, records: share(batch, shared) } satisfies DecodeJob);
    this.port.ref();
    return new Promise((answer) => this.jobs.push({ shared, answer }));
  }

  private receive(message: DecodeReply | typeof READY): void {
    if (this.state === 'failed') return;
    if (message === READY) {
      this.state = 'ready';
      return this.onStarted();
    }
    const job = this.jobs.shift()!;
    this.spare.push(job.shared);
    if (this.jobs.length === 0) this.port.unref();
    job.answer(message);
  }

  private fail(): void {
    this.state = 'failed';
    this.onStarted();
    this.port.close();
    for (const job of this.jobs.splice(0)) job.answer('not this source');
  }
}

let threads: DecodeThread[] | null = null;
let offeredBytes = 0;

function workerCount(): number {
  return Math.min(threadCount() - 1, MAX_WORKERS);
}

/** Starts the threads, unless they have been started. */
export async function startThreads(): Promise<void> {
  threads ??= Array.from({ length: workerCount() }, () => new DecodeThread());
  await Promise.all(threads.map(({ started }) => started));
}

/** Announces input, so that the threads start at once if there is enough of it. */
export function expectBytes(count: number): void {
  if (threads === null && count >= START_AFTER_BYTES && workerCount() > 0) {
    // Where no thread can be had, the main one does it all.
    startThreads().catch(() => (threads = []));
  }
}

/** How many batches a reader should have under way, to keep every thread busy. */
export function batchesAhead(): number {
  return 1 + 2 * JOBS_PER_WORKER * workerCount();
}

/** Gives a batch to the least busy thread. Null if the caller should decode it. */
export function decodeInThread(
  job: Omit<DecodeJob, 'records'>,
  records: RecordBatch,
): Promise<DecodeReply> | null {
  const { length } = records.bytes;
  if (length < MIN_BATCH_BYTES || length > MAX_BATCH_BYTES) return null;
  expectBytes((offeredBytes += length));
  const loads = (threads ?? []).map((thread) => thread.load());
  const least = Math.min(...loads);
  return least === Infinity ? null : threads![loads.indexOf(least)].run(job, records);
}
