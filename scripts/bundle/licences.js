import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The licence of each package that has code in the bundle. */
export function licencesOf(inputs) {
  const folders = inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  const packagesOf = new Map();
  for (const folder of new Set(folders)) {
    const files = readdirSync(folder).filter((name) => /^(?:licen[cs]e|notice)/i.test(name));
    const text = files.map((name) => readFileSync(join(folder, name), 'utf8')).join('\n');
    packagesOf.set(text, [...(packagesOf.get(text) ?? []), folder.split('node_modules/').at(-1)]);
  }
  return [...packagesOf].map(([text, names]) => `== ${names.join(', ')}\n\n${text}\n`).join('\n');
}
