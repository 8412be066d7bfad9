import { lastValueFrom } from 'rxjs';
import { Backpressure } from '../../stream/operators/backpressure.js';
import { drainInto } from '../../stream/operators/drain-into.js';
import { pull } from '../../stream/operators/pull.js';
import { chain, type ChainHost } from '../../stream/chain.js';
import type { WindowInput } from '../../stream/windows/machine.js';
import { showingLateness } from '../../output/mostly-late.js';
import type { PipelineObserver } from '../../output/observer.js';
import type { PipelineConfig } from '../config/schema.js';
import { chainSettingsOf } from '../config/settings.js';
import { progressOf } from './progress.js';
import { FileSolver } from './workers/file-solver.js';

const SILENCE_CHECK_MS = 250;

/** Runs a pipeline on any events, with no broker. Their end closes the windows still open. */
export async function replay(
  config: PipelineConfig,
  batches: AsyncIterable<WindowInput> | Iterable<WindowInput>,
  given: PipelineObserver,
  {
    solver,
    locate,
    drawsFits,
  }: Pick<ChainHost, 'solver' | 'locate'> & { drawsFits?: boolean } = {},
): Promise<void> {
  const observer = showingLateness(given);
  observer.onCoverage({ scaled: false, partitions: [0], shards: [], publishes: true });
  observer.onState('running', 'Reading events without a broker.');
  const backpressure = new Backpressure();
  const own = new FileSolver();
  const settings = chainSettingsOf(config);
  settings.solve.isReadOnly = !drawsFits;
  const done = pull(batches, backpressure).pipe(
    chain(settings, {
      solver: solver ?? own,
      locate,
      discardsState: true,
      onRestoredAlerts: (firing) => observer.onRestoredAlerts(firing),
    }),
    drainInto((steps) => {
      for (const step of steps) observer.onProgress(progressOf('pipeline', step));
    }, backpressure),
  );
  await lastValueFrom(done).finally(() => own.close());
}

/** Passes on a live source's batches, and says that it is caught up whenever none comes. */
export async function* withSilence(
  batches: AsyncIterable<WindowInput>,
): AsyncGenerator<WindowInput> {
  const iterator = batches[Symbol.asyncIterator]();
  for (;;) {
    let arrive = (): void => {};
    let hasArrived = false;
    const next = iterator.next().finally(() => {
      hasArrived = true;
      arrive();
    });
    next.catch(() => {});
    while (!hasArrived) {
      await new Promise<void>((resolve) => {
        arrive = resolve;
        setTimeout(resolve, SILENCE_CHECK_MS).unref();
      });
      if (!hasArrived) yield { kind: 'caught-up', partitions: [0], atMs: Date.now() };
    }
    const result = await next;
    if (result.done) return;
    yield result.value;
  }
}
