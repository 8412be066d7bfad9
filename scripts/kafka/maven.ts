import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const CACHE_FOLDER = fileURLToPath(new URL('../../.cache', import.meta.url));
const BUILD_CLASS_PATH = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:build-classpath';

/** Where a command is on the PATH, if it is. */
export function findCommand(name: string): string | undefined {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

export function hasJavaAndMaven(): boolean {
  return findCommand('java') !== undefined && findCommand('mvn') !== undefined;
}

/** The class path of a pom's dependencies. Maven downloads them the first time. */
export async function classPathOf(pom: string): Promise<string> {
  const digest = createHash('sha256')
    .update(await readFile(pom))
    .digest('hex');
  const cached = join(CACHE_FOLDER, `class-path-${digest.slice(0, 12)}`);
  const known = await readFile(cached, 'utf8').catch(() => '');
  if (known !== '' && known.split(delimiter).every((jar) => existsSync(jar))) return known;

  await mkdir(CACHE_FOLDER, { recursive: true });
  const draft = `${cached}.${process.pid}`;
  try {
    const options = ['-B', '-q', '-f', pom, `-Dmdep.outputFile=${draft}`];
    await promisify(execFile)('mvn', [...options, BUILD_CLASS_PATH]);
  } catch (error) {
    const output = (error as { stdout?: string }).stdout || String(error);
    throw new Error(`Maven could not fetch the jars of ${pom}:\n${output}`, { cause: error });
  }
  await rename(draft, cached);
  return readFile(cached, 'utf8');
}
