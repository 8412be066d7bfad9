const latest = new Map<unknown, object>();
const layouts: object[] = [];

/**
 * Takes an object with the keys of one that each fit makes, and a fraction wherever it may have one.
 * V8 takes a field that starts as a whole number to stay one, and discards its code when it does not.
 * That is also why fields that sum fractions start as -0.
 */
export function expectFractions(example: object): void {
  layouts.push(example);
}

/**
 * Holds on to the latest instance of a class that only lives during a fit.
 *
 * When a full garbage collection finds no instance, V8 drops the class's layout and all code that
 * was optimised for it. One often runs between two windows, and the next fit would start cold.
 */
export function keepWarm(instance: object): void {
  latest.set(instance.constructor, instance);
}
