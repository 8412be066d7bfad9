import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { seededRandom } from '../../src/estimation/profile/random.js';
import { Running } from '../../test/support/cli.js';
import { eventually } from '../../test/support/kafka.js';
import { committedBytes, scratchFile, startRun, tailUntil } from '../../test/support/pipeline.js';
import { FaultyCluster } from './cluster.js';
import { OUTPUTS, pipelineOf, STEP_MS } from './pipeline.js';
import { FaultyReceivers, RECEIVERS } from './receivers.js';
import { Traffic } from './traffic.js';

export const FAULTS = [
  ...['kill', 'rebalance', 'freeze', 'reshard'],
  ...['sink', 'partition', 'restart', 'expire', 'step'],
] as const;
export type Fault = (typeof FAULTS)[number];

const DEFAULT_SESSION_MS = 3000;
const MAX_INSTANCES = 3;
const MUTATION = new URL('./without-transactions.js', import.meta.url);
const LONG_STEP = new URL('./long-step.js', import.meta.url);
const LIBRARY_RUN = fileURLToPath(new URL('./library-run.js', import.meta.url));

export interface TrialOptions {
  seed: number;
  faults: readonly Fault[];
  /** 0 for an unscaled pipeline. The undisturbed run is always unscaled. */
  shards: number;
  /** 1 or 3. Default 1. */
  brokers?: number;
  /** On a busy machine, instances lose a short session without any fault, and never catch up. */
  sessionMs?: number;
  withoutTransactions?: boolean;
  onFault?: (fault: Fault, number: number) => void;
}

/**
 * For each output topic, the committed records of both runs. For each receiver, what it heard and
 * what the alerts topic says that it should have. Compare them as they are.
 */
export type TrialResult = Record<
  (typeof OUTPUTS | typeof RECEIVERS)[number],
  { disturbed: string[]; undisturbed: string[] }
>;

/** Runs a pipeline through faults on a cluster of its own, and then again in peace. */
export async function runTrial(options: TrialOptions): Promise<TrialResult> {
  const cluster = await FaultyCluster.start(options.brokers ?? 1);
  const trial = new Trial(cluster, options);
  try {
    return await trial.run();
  } finally {
    await trial.end();
    await cluster.stop();
  }
}

class Trial {
  readonly #random: () => number;
  readonly #traffic: Traffic;
  readonly #instances = new Set<Running>();
  /** Exits that no fault explains. */
  readonly #surprises: string[] = [];
  readonly #sessionMs: number;
  readonly #receivers: FaultyReceivers;
  readonly #clientIds = new Map<Running['child'], string>();
  #sink = {};
  #starts = 0;
  #shards: number;

  constructor(
    private readonly cluster: FaultyCluster,
    private readonly options: TrialOptions,
  ) {
    this.#random = seededRandom(options.seed);
    this.#traffic = new Traffic(cluster.topic, cluster.address, options.seed + 1);
    this.#sessionMs = options.sessionMs ?? DEFAULT_SESSION_MS;
    this.#receivers = new FaultyReceivers(options.seed + 2);
    this.#shards = options.shards;
  }

  async run(): Promise<TrialResult> {
    this.#sink = await this.#receivers.start();
    this.#traffic.start();
    for (const [index, fault] of this.options.faults.entries()) {
      while (this.#instances.size < 2) this.#start('disturbed');
      // Half of the faults wait for results to flow; the others may strike during a recovery.
      if (index === 0 || this.#random() < 0.5) await this.#untilProgress();
      await sleep(this.#random() * 1200);
      this.options.onFault?.(fault, index + 1);
      await this[fault]();
    }
    await this.#traffic.stop();
    const endMs = await this.#traffic.closeAllWindows();
    this.#receivers.isWell = true;
    let heard = {};
    for (const run of ['disturbed', 'undisturbed']) {
      this.#start(run);
      await this.#until(run, (closedBefore) => closedBefore * STEP_MS > endMs - 60_000);
      if (run === 'disturbed') heard = await this.#untilHeard();
      await this.#stopAll('SIGTERM');
    }
    if (this.#surprises.length > 0) throw new Error(`An instance failed:\n${this.#surprises[0]}`);
    const read = async (output: string): Promise<unknown> => {
      const [disturbed, undisturbed] = await Promise.all(
        ['disturbed', 'undisturbed'].map((run) =>
          committedBytes(`${run}.${output}`, this.cluster.address),
        ),
      );
      // Dead letters of different partitions have no order.
      if (output === 'deadLetters') for (const records of [disturbed, undisturbed]) records.sort();
      return [output, { disturbed, undisturbed }];
    };
    const written = (await Promise.all(OUTPUTS.map(read))) as [string, unknown][];
    return { ...Object.fromEntries(written), ...heard } as TrialResult;
  }

  async end(): Promise<void> {
    await this.#stopAll('SIGKILL');
    this.#receivers.stop();
    await this.#traffic.stop().catch(() => {});
  }

  async kill(): Promise<void> {
    await this.#stop(this.#victim(), 'SIGKILL');
  }

  async rebalance(): Promise<void> {
    if (this.#instances.size >= MAX_INSTANCES) await this.#stop(this.#victim(), 'SIGTERM');
    else
      await this.#start('disturbed')
        .waitFor(/work of this instance/)
        .catch(() => {});
  }

  /** Another instance takes over and publishes, and then the frozen one wakes with stale state. */
  async freeze(): Promise<void> {
    const { child } = this.#victim();
    child.kill('SIGSTOP');
    await sleep(1.5 * this.#sessionMs);
    this.#start('disturbed');
    await this.#untilProgress();
    child.kill('SIGCONT');
    await sleep(this.#sessionMs);
    while (this.#instances.size > MAX_INSTANCES) await this.#stop(this.#victim(), 'SIGTERM');
  }

  /** A step that takes two sessions must not cost an instance its place in the group. */
  async step(): Promise<void> {
    await this.#untilProgress();
    const { child } = this.#victim();
    const isMember = async (): Promise<boolean> => {
      const { groups } = await this.cluster.admin((admin) => admin.describeGroups(['disturbed']));
      return groups[0].members.some(({ clientId }) => clientId === this.#clientIds.get(child));
    };
    await eventually(isMember);
    child.kill('SIGUSR2');
    await sleep(1.75 * this.#sessionMs);
    if (!(await isMember())) this.#surprises.push('It lost its session in a long step.');
  }

  /** The pipeline carries on with more shards, then with none, then with as many as at first. */
  async reshard(): Promise<void> {
    await this.#stopAll(this.#signal());
    await this.cluster.untilEmpty('disturbed');
    const { shards } = this.options;
    this.#shards = this.#shards === shards ? shards + 2 : this.#shards > shards ? 0 : shards;
  }

  /** The sink refuses every write, and then takes only small batches while a broker stops answering. */
  async sink(): Promise<void> {
    await this.cluster.limitBatches('disturbed.estimates', 100);
    await sleep(1500);
    await this.cluster.limitBatches('disturbed.estimates', 4000);
    await this.cluster.freeze(1.5 * this.#sessionMs);
  }

  async partition(): Promise<void> {
    await this.cluster.growTo(this.#traffic.partitions + 1);
    this.#traffic.addPartition();
  }

  async restart(): Promise<void> {
    await this.cluster.loseBroker(this.#signal());
  }

  /** Deleting a group does what Kafka does to one that has been empty for a week. */
  async expire(): Promise<void> {
    await this.#stopAll(this.#signal());
    await this.cluster.untilEmpty('disturbed');
    await this.cluster.admin((admin) => admin.deleteGroups(['disturbed']));
  }

  #signal(): 'SIGKILL' | 'SIGTERM' {
    return this.#random() < 0.5 ? 'SIGKILL' : 'SIGTERM';
  }

  #start(run: string): Running {
    const { withoutTransactions, faults } = this.options;
    const isDisturbed = run === 'disturbed';
    const pipeline = pipelineOf(
      run,
      this.cluster.topic,
      isDisturbed ? this.#shards : 0,
      this.#sessionMs,
      isDisturbed ? this.#sink : {},
    );
    const clientId = `instance-${this.#starts}`;
    Object.assign(pipeline.kafka, { clientId });
    const imports = isDisturbed && withoutTransactions ? [LONG_STEP, MUTATION] : [LONG_STEP];
    const flags = faults.includes('reshard') ? ['--carry-on'] : [];
    const options = {
      env: {
        KAFKA_BROKERS: this.cluster.address,
        NODE_OPTIONS: imports.map(({ href }) => `--import=${href}`).join(' '),
        LONG_STEP_MS: String(2 * this.#sessionMs),
      },
    };
    // The command and `runPipeline` take turns.
    const instance =
      this.#starts++ % 2 === 0
        ? startRun(pipeline, flags, options)
        : new Running(
            process.execPath,
            [LIBRARY_RUN, scratchFile('yaml', JSON.stringify(pipeline)), ...flags],
            options,
          );
    this.#instances.add(instance);
    this.#clientIds.set(instance.child, clientId);
    void instance.exited.then(({ stderr }) => {
      // A refusing sink ends an instance, and so does a broker that is down when it starts.
      const isExplained = /error: .*(max\.message\.bytes|Kafka at)/.test(stderr);
      if (this.#instances.delete(instance) && !isExplained) {
        const { exitCode, signalCode } = instance.child;
        this.#surprises.push(`It ended with ${signalCode ?? exitCode}.\n${stderr}`);
      }
    });
    return instance;
  }

  /** Mostly the instance that publishes. */
  #victim(): Running {
    const all = [...this.#instances];
    const publisher = all.find(({ stderr }) =>
      stderr
        .match(/"publishes":\w+/g)
        ?.at(-1)
        ?.endsWith('true'),
    );
    const [draw, pick] = [this.#random(), this.#random()];
    return (
      (draw < 0.7 && publisher) || all[Math.floor(pick * all.length)] || this.#start('disturbed')
    );
  }

  async #stop(instance: Running, signal: NodeJS.Signals): Promise<void> {
    this.#instances.delete(instance);
    await instance.stop(signal);
  }

  async #stopAll(signal: NodeJS.Signals): Promise<void> {
    await Promise.all([...this.#instances].map((instance) => this.#stop(instance, signal)));
  }

  /** Gives up after a while, and leaves the differences to be shown. */
  async #untilHeard(): Promise<object> {
    const records = await tailUntil('disturbed.alerts', 1, this.cluster.address);
    const compare = () =>
      RECEIVERS.map((kind) => [kind, this.#receivers.compare(kind, records)] as const);
    await eventually(
      () => compare().every(([, each]) => isDeepStrictEqual(each.disturbed, each.undisturbed)),
      120_000,
    ).catch(() => {});
    return Object.fromEntries(compare());
  }

  async #untilProgress(): Promise<void> {
    let first: number | undefined;
    await this.#until('disturbed', (closedBefore) => closedBefore > (first ??= closedBefore));
  }

  /** Waits until the publishing task's checkpoint passes a test. */
  async #until(run: string, holds: (closedBefore: number) => boolean): Promise<void> {
    const isScaled = run === 'disturbed' && this.#shards > 0;
    const closedBefore = (): Promise<number> =>
      this.cluster.admin(async (admin) => {
        const offsets = await admin.fetchOffsets({ groupId: run });
        const own = offsets.find(({ topic }) =>
          isScaled ? topic.endsWith(`.profiles-${this.#shards}`) : topic === this.cluster.topic,
        );
        return (
          JSON.parse(own?.partitions.find(({ partition }) => partition === 0)?.metadata ?? '{}')
            .closedBefore ?? 0
        );
      });
    try {
      await eventually(async () => {
        if (this.#instances.size === 0) this.#start(run);
        await sleep(150);
        return closedBefore().then(holds, () => false);
      }, 150_000);
    } catch {
      const logs = [...this.#instances].map(({ stderr }) => stderr.slice(-3000));
      throw new Error(
        `The ${run} pipeline made no progress.\n${[...logs, ...this.#surprises].join('\n---\n')}`,
      );
    }
  }
}
