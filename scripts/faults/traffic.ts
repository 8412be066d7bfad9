import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../src/estimation/profile/random.js';
import { produce } from '../../test/support/kafka.js';

const START_MS = Date.UTC(2024, 0, 1);
const EVENTS_PER_TICK = 120;
const TICK_MS = 500;
/** Each tick is one second of event time. */
const EVENT_MS_PER_TICK = 1000;
const SMALL_GROUPS = 400;
/** A partition's clock starts within a step and a grace period, and until then finds nothing late. */
const TICKS_TO_START_CLOCK = 5;
const WRONG_CLOCK_MS = 2 * 86_400_000;

/**
 * Seeded events in two large groups, one of them bursty, and many small ones. Floods and a heavy
 * source fire alerts, and some records are late or bad, and one sender's clock is days ahead.
 */
export class Traffic {
  /** The tick from which each partition may have late events. */
  readonly #lateFrom = [0, 0, 0];
  readonly #random: () => number;
  #tick = 0;
  #visitor = '';
  #isStopping = false;
  #running = Promise.resolve();

  constructor(
    private readonly topic: string,
    private readonly brokers: string,
    seed: number,
  ) {
    this.#random = seededRandom(seed);
  }

  get partitions(): number {
    return this.#lateFrom.length;
  }

  /** Its first events are on time. A replay would count a late one, in a window that a live run had published. */
  addPartition(): void {
    this.#lateFrom.push(this.#tick + 1 + TICKS_TO_START_CLOCK);
  }

  start(): void {
    this.#running = (async () => {
      while (!this.#isStopping) {
        await this.#send(Array.from({ length: EVENTS_PER_TICK }, (_, index) => this.#event(index)));
        this.#tick += 1;
        await sleep(TICK_MS);
      }
    })();
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await this.#running;
  }

  /** Moves every partition a day on, which closes all windows so far. Returns that time. */
  async closeAllWindows(): Promise<number> {
    const time = START_MS + this.#tick * EVENT_MS_PER_TICK + 86_400_000;
    // A jump is believed once it has lasted for over a minute.
    await this.#send(
      Array.from({ length: 100 * this.partitions }, (_, at) => ({
        partition: at % this.partitions,
        value: JSON.stringify({
          time: time + Math.floor(at / this.partitions / 50) * 70_000,
          site: 'a',
          user: 'last',
        }),
      })),
    );
    return time;
  }

  #event(index: number): { partition: number; value: string } {
    const random = this.#random;
    const partition = index % this.partitions;
    if (random() < 0.005) return { partition, value: `{"broken ${this.#tick}` };
    const isLate =
      index > EVENTS_PER_TICK / 2 && random() < 0.02 && this.#tick >= this.#lateFrom[partition];
    const delayMs = Math.floor(random() * (isLate ? 9000 : 400));
    const aheadMs = this.#tick % 10 === 5 && index >= 60 ? WRONG_CLOCK_MS : 0;
    const time =
      START_MS + (this.#tick + index / EVENTS_PER_TICK) * EVENT_MS_PER_TICK - delayMs + aheadMs;
    return { partition, value: JSON.stringify({ time: Math.floor(time), ...this.#visit() }) };
  }

  #visit(): { site: string; user: string; page?: string } {
    const random = this.#random;
    const regular = `user-${Math.floor(60 ** random())}`;
    const draw = random();
    if (draw < 0.05)
      return { site: `small-${Math.floor(SMALL_GROUPS ** random())}`, user: regular };
    if (draw < 0.55) {
      const isFlood = this.#tick % 24 >= 16 && random() < 0.7;
      return { site: 'a', user: isFlood ? `bot-${random()}` : regular };
    }
    if (random() < 0.25) this.#visitor = `visitor-${Math.floor(2000 ** random())}`;
    const isHeavy = this.#tick % 80 >= 55 && this.#tick % 80 < 65 && random() < 0.6;
    const heavy = `heavy-${Math.floor(this.#tick / 80)}`;
    return {
      site: 'b',
      user: isHeavy ? heavy : this.#visitor,
      page: isHeavy ? `/${heavy}` : `/${this.#visitor.at(-1)}`,
    };
  }

  /** A repeat after a failure does no harm: the undisturbed run reads the same topic. */
  async #send(messages: { partition: number; value: string }[]): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await produce(this.topic, messages, this.brokers);
      } catch (error) {
        if (attempt === 20) throw error;
        await sleep(500);
      }
    }
  }
}
