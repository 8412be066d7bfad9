import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { createDecoder } from '../../input/decoder.js';
import { parsePipeline } from '../../pipeline/config/load.js';
import { createLogger } from '../../output/logger.js';
import { allOf, type PipelineObserver } from '../../output/observer.js';
import { replay } from '../../pipeline/runtime/replay.js';
import { eventSpecOf } from '../../pipeline/config/settings.js';
import { type Message, recordBatchOf } from '../../pipeline/testing/traffic.js';
import type { Unit } from '../../estimation/properties/types.js';
import { durationSchema } from '../../common/duration-schema.js';
import type { EventBatch } from '../../stream/windows/events.js';
import { jsonOption, unitOption } from '../arguments.js';
import { captionAt, demoTraffic, HISTORY_WINDOWS, ROUND_WINDOWS } from '../demo/traffic.js';
import { Printer } from '../terminal/print.js';
import { addServerOptions, serve } from '../serve.js';
import { stopSignal } from '../stop-signal.js';
import { printNote } from '../terminal/text.js';

const PIPELINE = new URL('../../../pipelines/flood.yaml', import.meta.url);
const BATCHES_IN_WINDOW = 10;

interface DemoFlags {
  window: number;
  once?: boolean;
  events?: boolean;
  json?: boolean;
  unit?: Unit;
}

export function register(program: Command): void {
  const command = program
    .command('demo')
    .summary('watch a flood and a scan being caught, with no broker')
    .description(
      `Runs pipelines/flood.yaml on generated web traffic, and serves the live dashboard. Every ${ROUND_WINDOWS} windows bring a harmless rush, a flood and a scan.`,
    )
    .addOption(
      new Option('--window <duration>', 'the length of a window, which sets the pace')
        .argParser(parseWindow)
        .default(1000, '1s'),
    )
    .option('--once', 'stop after one round')
    .option('--events', 'only print the events, as JSON lines, to pipe into send')
    .addOption(unitOption('bits'))
    .addOption(jsonOption());
  addServerOptions(command).action(async (flags: DemoFlags) => {
    const firstMs = Math.ceil(Date.now() / flags.window) * flags.window;
    const traffic = liveTraffic(flags, firstMs, stopSignal());
    await (flags.events ? printEvents(traffic) : watch(traffic, firstMs, flags, command));
  });
}

function parseWindow(text: string): number {
  const { data: windowMs = 0 } = durationSchema.safeParse(text);
  if (windowMs >= 10 && windowMs <= 3_600_000) return windowMs;
  throw new InvalidArgumentError('Write a duration from 10ms to 1h, such as 2s.');
}

/** The script's events, each given once its time has come. Window 0 starts at `firstMs`. */
async function* liveTraffic(
  { window: windowMs, once: isOnce }: DemoFlags,
  firstMs: number,
  signal: AbortSignal,
): AsyncGenerator<Message[]> {
  const requestsOf = demoTraffic(windowMs);
  for (let window = -HISTORY_WINDOWS; !isOnce || window < ROUND_WINDOWS; window++) {
    const requests = requestsOf(window, firstMs + window * windowMs);
    const size = Math.ceil(requests.length / BATCHES_IN_WINDOW);
    while (requests.length > 0) {
      const batch = requests.splice(0, size);
      const waitMs = Math.max(0, batch[batch.length - 1].timeMs - Date.now());
      await sleep(waitMs, null, { signal }).catch(() => {});
      if (signal.aborted) return;
      yield batch;
    }
  }
}

async function printEvents(traffic: AsyncIterable<Message[]>): Promise<void> {
  for await (const batch of traffic) {
    const text = batch.map(({ value }) => `${value}\n`).join('');
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  }
}

async function watch(
  traffic: AsyncIterable<Message[]>,
  firstMs: number,
  flags: DemoFlags,
  command: Command,
): Promise<void> {
  const environment = { WINDOW: `${flags.window}ms` };
  const config = parsePipeline(await readFile(PIPELINE, 'utf8'), 'flood.yaml', environment);
  config.window.grace = 0;
  const decoder = await createDecoder(eventSpecOf(config));
  async function* events(): AsyncGenerator<EventBatch> {
    let offset = 0;
    for await (const batch of traffic) {
      yield decoder.decode(recordBatchOf(batch, offset));
      offset += batch.length;
    }
  }

  const server = await serve(command, createLogger());
  printNote(`The dashboard is at ${server.url}/ (Ctrl-C stops the demo).`);
  try {
    await replay(config, events(), allOf(server.add(config), narrator(firstMs, flags)), {
      drawsFits: true,
    });
  } finally {
    await server.close();
  }
}

/** Prints the live windows, each after a word on what begins in it. */
function narrator(
  firstMs: number,
  { window: windowMs, json = false, unit }: DemoFlags,
): PipelineObserver {
  const printer = new Printer(json, unit);
  return {
    onProgress({ results, alerts }) {
      const live = results
        .filter(({ window }) => window >= firstMs / windowMs)
        // One line a window is as much as can be read as it passes.
        .filter(({ record }) => json || record.field === 'source');
      for (const { window, record } of live) {
        const caption = record.field === 'source' && captionAt(window - firstMs / windowMs);
        if (caption) printNote(`-- ${caption}`);
      }
      printer.progress({ results: live, alerts });
    },
  };
}
