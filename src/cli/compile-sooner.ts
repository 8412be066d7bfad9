import { setFlagsFromString } from 'node:v8';

/** Code that loads once a flag is set cannot use its saved bytecode, so a smaller input is spared. */
const MANY_EVENTS = 5000;
const FLAGS = [
  // Our many small functions would each be compiled into several others, and each loop twice.
  '--max-inlined-bytecode-size-cumulative=150',
  '--no-turbo-loop-peeling',
  // An inlined `map` makes another kind of array, so the code that reads it is compiled again.
  '--no-turbo-inline-array-builtins',
];

let isSet = false;

/** A file is mostly done before V8 has optimised our code, so the command asks for less of that. */
export function compileSooner(eventsInBatch: number): void {
  if (isSet || eventsInBatch < MANY_EVENTS) return;
  isSet = true;
  for (const flag of FLAGS) setFlagsFromString(flag);
}
