import { readFileSync } from 'node:fs';
import test from 'ava';
import { CLI, run } from '../support/cli.js';

test('the built command runs by itself, as npx runs it', async (t) => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { code, stdout } = await run(CLI, ['--version']);
  t.is(code, 0);
  t.is(stdout, `${version}\n`);
});
