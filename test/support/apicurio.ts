// Apicurio Registry in memory, behind its Confluent-compatible API.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { classPathOf } from '../../scripts/kafka/maven.js';
import { freePort, LOOPBACK } from '../../scripts/kafka/ports.js';

export async function startApicurio() {
  const archive = await classPathOf(fileURLToPath(new URL('apicurio.xml', import.meta.url)));
  const folder = mkdtempSync(join(tmpdir(), 'pml-stream-apicurio-'));
  execFileSync('tar', ['-xzf', archive, '-C', folder]);
  const jar = readdirSync(folder).find((name) => name.endsWith('runner.jar'))!;
  const port = await freePort();
  const settings = [`-Dquarkus.http.host=${LOOPBACK}`, `-Dquarkus.http.port=${port}`];
  const server = spawn('java', [...settings, '-XX:TieredStopAtLevel=1', '-jar', jar], {
    cwd: folder,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  process.on('exit', () => server.kill('SIGKILL'));
  const closed = once(server, 'close');

  let log = '';
  await new Promise<void>((resolve, reject) => {
    server.stdout.on('data', (text) => (log += text).includes('Listening on') && resolve());
    void closed.then(() => reject(new Error(`Apicurio did not start:\n${log}`)));
  });
  return {
    url: `http://${LOOPBACK}:${port}/apis/ccompat/v6`,
    async stop() {
      server.kill('SIGKILL');
      await closed;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
