import type { Profile } from './profile.js';
import { newWords } from './words.js';

const INITIAL_DENSE = 16;
const MAX_DENSE = 2 ** 18;

/** How many symbols have each frequency, kept current in O(1) for each change. */
export class FrequencyTally {
  #dense = newWords(INITIAL_DENSE);
  /** Few symbols can have frequencies past the dense array, so a map holds those. */
  #sparse: Map<number, number> | null = null;

  /** Records that one symbol's frequency changed. Frequency 0 means that it is absent. */
  move(from: number, to: number): void {
    const dense = this.#dense;
    if (from < dense.length && to < dense.length) {
      dense[from] -= 1;
      dense[to] += 1;
    } else {
      this.#shift(from, -1);
      this.#shift(to, 1);
    }
  }

  /** Records that symbols each came once more, and reached these frequencies. Returns the highest. */
  raiseEach(frequencies: Int32Array, count: number): number {
    let highest = 0;
    for (let index = 0; index < count; index++) {
      const frequency = frequencies[index];
      this.move((frequency - 1) | 0, frequency);
      if (frequency > highest) highest = frequency;
    }
    return highest;
  }

  get bytes(): number {
    return this.#dense.byteLength;
  }

  profile(): Profile {
    const rows: [number, number][] = [];
    const dense = this.#dense;
    for (let frequency = 1; frequency < dense.length; frequency++) {
      if (dense[frequency] > 0) rows.push([frequency, dense[frequency]]);
    }
    return this.#sparse ? rows.concat([...this.#sparse].sort(([a], [b]) => a - b)) : rows;
  }

  #shift(frequency: number, change: number): void {
    if (frequency >= MAX_DENSE) {
      const sparse = (this.#sparse ??= new Map<number, number>());
      const symbols = (sparse.get(frequency) ?? 0) + change;
      if (symbols === 0) sparse.delete(frequency);
      else sparse.set(frequency, symbols);
      return;
    }
    if (frequency >= this.#dense.length) {
      const grown = newWords(Math.max(64, 2 << (31 - Math.clz32(frequency))));
      grown.set(this.#dense);
      this.#dense = grown;
    }
    this.#dense[frequency] += change;
  }
}
