import { spawnSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import test, { type TestFn } from 'ava';
import { findCommand, hasJavaAndMaven } from '../../scripts/kafka/maven.js';

export { findCommand };
export const PYTHON = process.env.PYTHON ?? 'python3';

/** What to install, if the tool is missing. */
function lackOf(tool: string): string | null {
  if (tool === 'kafka') {
    return process.env.KAFKA_BROKERS ? null : 'a broker (Java and Maven, or KAFKA_BROKERS)';
  }
  if (tool === 'java') return hasJavaAndMaven() ? null : 'Java and Maven';
  if (tool.startsWith('python:')) {
    const module = tool.slice('python:'.length);
    const probe = `import importlib.util as u, sys; sys.exit(u.find_spec('${module}') is None)`;
    return spawnSync(PYTHON, ['-c', probe]).status === 0 ? null : `Python's ${module}`;
  }
  return findCommand(tool) ? null : `the command ${tool}`;
}

/**
 * ava's `test`, for tests that need outside tools. If one is missing, the tests and hooks declared
 * through it are skipped with a warning; with CI=true the file fails.
 *
 * A tool is `kafka` (the shared broker), `java` (with Maven, as a private broker needs),
 * `python:MODULE`, or a command on the PATH.
 */
export function needs(...tools: string[]): TestFn {
  const lacking = tools.map(lackOf).filter((lack) => lack !== null);
  if (lacking.length === 0) return test;

  const file = relative('.', fileURLToPath(test.meta.file));
  const notice = `${file} needs ${lacking.join(' and ')}`;
  if (process.env.CI === 'true') throw new Error(`${notice}, and CI may skip nothing.`);
  console.error(`SKIPPING TESTS: ${notice}.`);
  if (process.env.PML_TEST_SKIP_LOG) appendFileSync(process.env.PML_TEST_SKIP_LOG, `  ${notice}\n`);
  return skipping(test);
}

/** The same chain (`test.serial`, `test.after.always`), with each call sent to its `skip`. */
function skipping(chain: TestFn): TestFn {
  return new Proxy((() => {}) as unknown as TestFn, {
    apply: (_target, _this, values) => Reflect.apply(chain.skip, undefined, values),
    get: (_target, name) => {
      const member = Reflect.get(chain, name);
      return member?.skip ? skipping(member) : member;
    },
  });
}
