// Input passes through in buffers of a few megabytes, gigabytes in all. The defaults of V8 and of
// glibc both deal badly with that, so the command changes them. The library leaves them to its host.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';

const ROOM_BYTES = 100 * 2 ** 20;
/** The least is the most that V8 ever picks itself. */
const GROWTH = { least: 3, most: 10 };
const CHECK_EVERY_MS = 100;
/** Just under the largest block that glibc learns from. */
const LARGE_BLOCK_BYTES = 31 * 2 ** 20;

export function leaveRoomForInput(): void {
  let growth = 0;
  setInterval(() => {
    const { used_heap_size: heapBytes, external_memory: bufferBytes } = getHeapStatistics();
    // Code that loads once a flag is set cannot use its saved bytecode, so this waits for input.
    if (growth === 0 && bufferBytes < ROOM_BYTES / 5) return;
    // Once a large block is freed, glibc keeps that much for reuse, and does not ask for fresh pages.
    if (growth === 0) Buffer.allocUnsafeSlow(LARGE_BLOCK_BYTES);
    // V8 counts buffers against the heap's room to grow, and would collect in full every 13 MB.
    const wanted = Math.min(GROWTH.most, Math.max(GROWTH.least, Math.ceil(ROOM_BYTES / heapBytes)));
    if (wanted !== growth) setFlagsFromString(`--heap-growing-percent=${100 * (growth = wanted)}`);
  }, CHECK_EVERY_MS).unref();
}
