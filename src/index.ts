export { PmlError, UsageError } from './errors.js';
export * from './pml/index.js';
export { JointProfileCounter, ProfileCounter, profileOf } from './profile/counter.js';
export { distinctOf, eventsOf, type JointProfile, type Profile } from './profile/profile.js';
export { estimateDrift } from './properties/drift.js';
export { estimatePairProperty } from './properties/drift-property.js';
export * from './properties/drift-types.js';
export * from './properties/index.js';
