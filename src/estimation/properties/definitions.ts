import { distanceToUniformity, missedMass, normalizedEntropy } from '../smooth/measures.js';
import type { Estimator } from './estimator.js';
import type { Assumptions, Estimate } from './types.js';

interface Definition {
  /** It is measured in bits or nats. */
  isInformation?: boolean;
  estimate(fit: Estimator, assumptions: Assumptions): Estimate;
}

/** Each property of one window. Records, rules, metrics and the terminal all follow this table. */
const DEFINITIONS = {
  entropy: { isInformation: true, estimate: (fit) => fit.renyiEntropy(1) },
  normalizedEntropy: {
    estimate: (fit) =>
      fit.estimate((levels) => normalizedEntropy(levels, fit.alphabetSize), {
        min: 0,
        max: 1,
        isUnbounded: fit.has('unbounded-entropy'),
      }),
  },
  renyiEntropy: {
    isInformation: true,
    estimate: (fit, { renyiOrder }) => fit.renyiEntropy(renyiOrder),
  },
  supportSize: { estimate: (fit) => fit.supportSize },
  supportCoverage: { estimate: (fit, { draws }) => fit.supportCoverage(draws) },
  unseenMass: {
    estimate: (fit) =>
      fit.estimate(missedMass, {
        min: 0,
        max: fit.distinct < fit.maxSupport ? 1 : 0,
        isUnbounded: fit.events === 1 && fit.model.isUncertain,
      }),
  },
  distanceToUniformity: {
    estimate: (fit) =>
      fit.estimate((levels) => distanceToUniformity(levels, fit.alphabetSize), {
        min: 0,
        max: 2 - 2 / fit.maxSupport,
        isUnbounded: fit.alphabetSize === undefined && fit.has('unbounded-support'),
      }),
  },
} satisfies Record<string, Definition>;

/** One of `PROPERTY_NAMES`. */
export type PropertyName = keyof typeof DEFINITIONS;
/** The properties that every set of estimates holds. */
export const PROPERTY_NAMES = Object.keys(DEFINITIONS) as readonly PropertyName[];
export const PROPERTIES: Record<PropertyName, Definition> = DEFINITIONS;
