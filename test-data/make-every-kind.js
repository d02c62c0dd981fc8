/** Has a real Prometheus write `every-kind/`, and saves its answers as `every-kind.json`. */
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ask, feed, startServer } from './every-kind.js';

const directory = fileURLToPath(new URL('every-kind', import.meta.url));
rmSync(directory, { recursive: true, force: true });
const server = await startServer(directory);
try {
  // Prometheus first compacts a minute after it starts.
  await feed(server, () =>
    server.waitForLog(/(write block[\s\S]*Head GC completed[\s\S]*){2}/, 120_000),
  );
  writeFileSync(`${directory}.json`, `${JSON.stringify(await ask(server))}\n`);
} finally {
  await server.stop();
}
rmSync(join(directory, 'queries.active'));
