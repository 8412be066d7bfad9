import type { Logger } from 'pino';
import { map, pipe, tap, type OperatorFunction } from 'rxjs';
import type { OutputEncoder } from '../formats/output.js';
import { decodeEvents } from '../kafka/decode-events.js';
import type { ClusterAdmin } from '../kafka/tasks/admin.js';
import type { SourceItem } from '../kafka/tasks/read-topic.js';
import type { StartRule } from '../kafka/tasks/resume.js';
import type { Task, TaskOutput } from '../kafka/tasks/task.js';
import type { OutgoingMessage } from '../kafka/tasks/transactions.js';
import type { AlertedStep } from '../operators/evaluate-alerts.js';
import type { Solver } from '../results/solver.js';
import { createWindows } from '../windows/create.js';
import type { WindowInput } from '../windows/machine.js';
import type { WindowStep } from '../windows/step.js';
import type { KafkaNames } from './names.js';
import type { PipelineObserver } from './observer.js';
import type { PipelineConfig } from './schema.js';
import { eventSpecOf, windowOptionsOf } from './settings.js';
import { progressOf, solveAndAlert } from './stages.js';

/** What all tasks of one instance share. */
export interface Workload {
  config: PipelineConfig;
  names: KafkaNames;
  rule: StartRule;
  admin: ClusterAdmin;
  encoder: OutputEncoder;
  solver: Solver;
  observer: PipelineObserver;
  logger: Logger;
}

/** The whole pipeline as one task. */
export function wholeTask(work: Workload): Task {
  const { config, names, observer, solver } = work;
  return {
    ...inputTask(work, 0),
    name: 'pipeline',
    state: names.state === null ? undefined : { topic: names.state },
    start(resume) {
      const windows = createWindows(windowOptionsOf(config), resume);
      return {
        wants: (partition) => windows.wants(partition),
        operator: pipe(
          readEvents(work),
          map((input) => windows.push(input)),
          solveAndAlert(config, { observer, solver, saved: resume.saved }),
          map((step) => outputOf(work, 'pipeline', step)),
        ),
      };
    },
  };
}

/** What tasks that read the source share. Partition 0's also fences a run from before `scale`. */
export function inputTask(
  { config, names, rule, observer }: Workload,
  partition: number,
): Omit<Task, 'name' | 'start'> {
  return {
    ...rule,
    transactionalId: `${names.groupId}.input-${partition}`,
    topic: config.source.topic,
    watchesPartitions: true,
    onLag: (id, records) => observer.onLag?.(id, records),
  };
}

export function readEvents({
  config,
  logger,
}: Workload): OperatorFunction<SourceItem, WindowInput> {
  return pipe(
    decodeEvents(eventSpecOf(config), (message) => logger.warn(message)),
    tap((input) => {
      if (input.kind !== 'gap') return;
      const { partition, nextOffset } = input;
      logger.warn(
        { partition, nextOffset },
        'Records were deleted or unreadable before they were counted. Their windows get the flag incomplete-window.',
      );
    }),
  );
}

/** A step's records, offsets and state, with `internal` messages for a later stage. */
export function outputOf(
  { config, names, encoder, observer }: Workload,
  task: string,
  step: WindowStep & Partial<AlertedStep>,
  internal: OutgoingMessage[] = [],
): TaskOutput {
  const progress = progressOf(task, step);
  const to = <Item>(
    topic: string | null,
    items: readonly Item[],
    encode: (item: Item) => { key: Buffer; value: Buffer },
  ): OutgoingMessage[] => (topic === null ? [] : items.map((item) => ({ topic, ...encode(item) })));
  return {
    messages: [
      ...internal,
      ...to(names.estimates, progress.results, ({ record }) => encoder.estimate(record)),
      ...to(names.alerts, progress.alerts, (alert) => encoder.alert(alert)),
      ...to(names.deadLetters, step.rejected, (bad) =>
        encoder.deadLetter(config.name, config.source.topic, bad),
      ),
    ],
    stateChanges: step.stateChanges,
    resumePoints: step.resumePoints,
    onCommitted: () => observer.onProgress?.(progress),
  };
}
