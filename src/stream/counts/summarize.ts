import { distinctOf, type Profile } from '../../estimation/profile/profile.js';
import { forEachJointly } from '../../estimation/profile/symbol-counts.js';
import { isNameable, type FieldCounts } from './field-counts.js';
import { addTo, heaviestFirst, LISTED, offer, type TopSymbol } from './ranking.js';
import { GROUPS_SAMPLED, INCOMPLETE, type CountSummary } from './summary.js';
import { oneInOf, thinner } from './thinning.js';
import { eventsIn, isTooNarrow, type WindowCounts } from './window-counts.js';

/** Reduces a window's counts to their profile and heaviest symbols. */
export function summarize(sample: WindowCounts): CountSummary {
  const { counts } = sample;
  const flags: string[] = [];
  if (counts.level > 0) flags.push(counts.isSample ? GROUPS_SAMPLED : 'symbols-sampled');
  if (counts.rates.length > 1) flags.push('rates-thinned');
  const { profile, distinct } = flags.length === 0 ? exactProfile(counts) : thinnedProfile(sample);
  const summary = {
    events: eventsIn(counts),
    profile,
    distinct,
    keptOneIn: 2 ** counts.level,
    oneIn: oneInOf(counts),
    // The heaviest symbols of a sample are not those of its group, so a sample names none.
    topSymbols: counts.isSample ? [] : topSymbolsOf(counts),
    flags,
  };
  return isTooNarrow(counts) ? unscaled(summary, counts) : summary;
}

function topSymbolsOf(counts: FieldCounts): TopSymbol[] {
  const top: TopSymbol[] = [];
  for (const { high, low, name } of counts.names.symbols) {
    const share = counts.shareOf(high, low);
    if (isNameable(share) && share >= (top[LISTED - 1]?.share ?? 0))
      offer(top, { symbol: name, count: counts.countOf(high, low), share }, LISTED, heaviestFirst);
  }
  return top;
}

/** Gives only what was kept, and says so. */
function unscaled(summary: CountSummary, { events }: FieldCounts): CountSummary {
  const { distinct, profile, keptOneIn = 1, flags } = summary;
  return {
    ...summary,
    events,
    distinct: distinct / keptOneIn,
    profile: profile.map(([frequency, symbols]) => [frequency, symbols / keptOneIn]),
    keptOneIn: 1,
    flags: [...flags, INCOMPLETE],
  };
}

function exactProfile(counts: FieldCounts): { profile: Profile; distinct: number } {
  const profile = counts.rates[0]?.profile() ?? [];
  return { profile, distinct: distinctOf(profile) };
}

function thinnedProfile(sample: WindowCounts): { profile: Profile; distinct: number } {
  const symbolsByFrequency = new Map<number, number>();
  const frequencyOf = thinner(sample, 0);
  let distinct = 0;
  forEachJointly(sample.counts.rates, (high, low, counts, standsFor) => {
    addTo(symbolsByFrequency, frequencyOf(high, low, counts), standsFor);
    distinct += standsFor;
  });
  symbolsByFrequency.delete(0);
  return { profile: [...symbolsByFrequency].sort(([a], [b]) => a - b), distinct };
}
