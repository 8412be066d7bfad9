import { Option, type Command } from 'commander';
import { concatMap, filter, ReplaySubject } from 'rxjs';
import { messageOf, UsageError } from '../../common/errors.js';
import { readEventFile } from '../../input/files/read.js';
import { connectionFromEnvironment } from '../../kafka/connection-options.js';
import { loadPipeline, type PipelineConfig } from '../../pipeline/config/load.js';
import { createLogger, LOG_LEVELS, type LogLevel } from '../../output/logger.js';
import { allOf, type PipelineObserver } from '../../output/observer.js';
import { doubtsAbout } from '../../pipeline/config/cross-checks.js';
import { eventSpecOf } from '../../pipeline/config/settings.js';
import { NOT_RELOADED } from '../../pipeline/runtime/reload.js';
import type { Unit } from '../../estimation/properties/types.js';
import { inFile } from '../../stream/alerts/record.js';
import { jsonOption, unitOption } from '../arguments.js';
import { LeftOut } from '../terminal/left-out.js';
import { Printer } from '../terminal/print.js';
import { fileProgress } from '../terminal/progress.js';
import { addServerOptions, serve, type ServeOptions } from '../serve.js';
import { loadPipelines, runTogether } from '../several-pipelines.js';
import { stopSignal } from '../stop-signal.js';
import { addRangeOptions, narrowed, type RangeFlags } from '../time-range.js';

interface RunFlags extends ServeOptions, RangeFlags {
  input?: string;
  brokers?: string;
  unit?: Unit;
  json?: boolean;
  quiet?: boolean;
  startOver?: boolean;
  carryOn?: boolean;
  keepLearned?: boolean;
  logLevel: LogLevel;
}

export function register(program: Command): void {
  const command = program
    .command('run')
    .summary('run pipelines on Kafka, or on a file')
    .description(
      'Runs pipelines on Kafka until it is stopped, and serves their dashboard, metrics and health checks on one port. ' +
        'SIGHUP reloads their rules and receivers. ' +
        'With --input it replays a file through the same operators, and neither publishes nor pages.',
    )
    .argument('<pipeline...>', 'pipeline files (YAML)')
    .option('--input <file>', 'replay this file, with no broker; - is standard input')
    .option('--brokers <list>', 'host:port,... in place of kafka.brokers')
    .addOption(unitOption("the pipeline's; only what is printed changes"))
    .addOption(jsonOption())
    .option('--quiet', 'print no results')
    .addOption(
      new Option(
        '--carry-on',
        'if the pipeline or its topic has changed, go on from the next window and keep the alerts',
      ).conflicts('startOver'),
    )
    .option('--start-over', 'in that case, discard the stored position and the alerts instead')
    .option(
      '--keep-learned',
      'with --carry-on: keep baselines and memories though the filter changed',
    )
    .addOption(
      new Option('--log-level <level>', 'how much to log').choices(LOG_LEVELS).default('info'),
    );
  addServerOptions(addRangeOptions(command))
    .addHelpText(
      'after',
      '\nExamples:\n  pml-stream run pipelines/edits.yaml pipelines/flood.yaml\n  pml-stream run pipelines/edits.yaml --input yesterday.jsonl.gz',
    )
    .action(async (paths: string[], flags: RunFlags) => {
      const { input } = flags;
      if (input === '-' && paths.length > 1) {
        throw new UsageError('Standard input can be read only once. Name a file, or one pipeline.');
      }
      if (input === undefined && (flags.since ?? flags.until) !== undefined) {
        throw new UsageError('--since and --until need --input. On Kafka, set source.from.');
      }
      const configs = await loadPipelines(paths);
      const printer = flags.quiet ? null : new Printer(flags.json ?? false, flags.unit);
      if (input !== undefined) {
        for (const config of configs) await runOnFile(config, input, flags, printer);
        return;
      }
      return runOnKafka(paths, configs, flags, command, printer);
    });
}

function printing(printer: Printer | null, beforePrinting?: () => void): PipelineObserver {
  return {
    onProgress(progress) {
      if (!printer || progress.results.length + progress.alerts.length === 0) return;
      beforePrinting?.();
      printer.progress(progress);
    },
  };
}

async function runOnFile(
  config: PipelineConfig,
  path: string,
  range: RangeFlags,
  printer: Printer | null,
): Promise<void> {
  const { replay, withSilence } = await import('../../pipeline/runtime/replay.js');
  const progress = fileProgress();
  for (const doubt of doubtsAbout(config)) progress.onWarning(doubt);
  const leftOut = new LeftOut(path);
  const batches = readEventFile(path, narrowed(eventSpecOf(config), range), progress);
  const observer = allOf(
    { onProgress: (step) => leftOut.add(step) },
    printing(printer, () => progress.clear()),
  );
  // Only a pipe can go quiet without ending.
  const input = path === '-' ? withSilence(batches) : batches;
  await replay(config, input, observer, { locate: (_, line) => inFile(path, line) }).finally(() =>
    progress.clear(),
  );
  leftOut.printSum();
}

async function runOnKafka(
  paths: string[],
  configs: PipelineConfig[],
  flags: RunFlags,
  command: Command,
  printer: Printer | null,
): Promise<void> {
  const signal = stopSignal();
  // One that comes while a pipeline is starting waits for it.
  const hangUps = new ReplaySubject<void>(1);
  process.on('SIGHUP', () => hangUps.next());
  const [{ runPipeline }, { readRecentOutput }, { logObserver }] = await Promise.all([
    import('../../pipeline/runtime/run-on-kafka.js'),
    import('../../pipeline/runtime/recent-output.js'),
    import('../../output/log-observer.js'),
  ]);
  const { startOver, carryOn, keepLearned, brokers } = flags;
  const withBrokers = (config: PipelineConfig): PipelineConfig => {
    if (brokers !== undefined)
      config.kafka.brokers = connectionFromEnvironment(brokers, {}).brokers;
    return config;
  };
  configs.forEach(withBrokers);
  const root = createLogger(flags.logLevel);
  const ofAll = root.child({ pipeline: configs.map(({ name }) => name).join(',') });
  const server = await serve(command, ofAll);
  const running = runTogether(configs, signal, async (config, end) => {
    const logger = root.child({ pipeline: config.name });
    for (const doubt of doubtsAbout(config)) logger.warn(doubt);
    const shown = server.add(config, { readPast: (stop) => readRecentOutput(config, stop) });
    const observer = allOf(shown, logObserver(logger), printing(printer));
    const reloads = hangUps.pipe(
      concatMap(() =>
        loadPipeline(paths[configs.indexOf(config)]).then(withBrokers, (error: unknown) =>
          logger.error({ cause: messageOf(error) }, NOT_RELOADED),
        ),
      ),
      filter((next) => next !== undefined),
    );
    await runPipeline(config, {
      signal: end,
      observer,
      logger,
      startOver,
      carryOn,
      keepLearned,
      reloads,
    });
  });
  ofAll.info({ url: server.url }, 'Serving the dashboard, /metrics, /healthz and /readyz.');
  await running.finally(() => server.close());
}
