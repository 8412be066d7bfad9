// Node runs no `exit` listener when a signal ends it, and those listeners end our child processes.
import { constants } from 'node:os';

for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP'] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}
