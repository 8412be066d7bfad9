import { isNameable } from '../../counts/field-counts.js';
import type { SummaryPart } from '../../counts/part.js';
import { forEachSymbol } from '../../counts/window-counts.js';
import { addSamples, keyOfHash, Sampler, type KeyName, type SymbolSample } from './sample.js';

/** What the memory needs of one group's counts, once their window has closed. */
export const SYMBOLS: SummaryPart<SymbolSample> = {
  build({ own, plan: { newcomers, fields }, field, isRemembered }) {
    const { counts } = own;
    // A sample of a group's symbols lacks its heavy ones, which the memory relies on.
    if (!isRemembered || counts.isSample || !newcomers?.fields.includes(fields[field])) return;
    const { weight } = counts;
    const sampler = new Sampler(counts.events, counts.level, newcomers.symbols, weight);
    forEachSymbol(own, (high, low, count) =>
      sampler.add(keyOfHash(high, low), count, weight ? counts.weightOf(high, low) : 0),
    );
    const names: KeyName[] = [];
    for (const { high, low, name } of counts.names.symbols) {
      const share = counts.shareOf(high, low);
      if (isNameable(share)) names.push({ key: keyOfHash(high, low), symbol: name, share });
    }
    return sampler.finish(names);
  },
  merge: (samples, events) => addSamples(samples, events, Infinity),
  fragment: ({ keys, counts, names, weights, ...whole }, take) => ({
    ...whole,
    weights: weights && take(weights),
    keys: take(keys),
    counts: take(counts),
    names: take(names),
  }),
  redact: (sample) => ({ ...sample, names: [] }),
};
