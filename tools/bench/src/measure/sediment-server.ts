import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { waitFor } from '@sediment-tsdb/harness';
import type { Sediment } from './sediment.js';

/** Runs `tsdb-cli serve --writable` on a free port of 127.0.0.1, and expects a clean end. */
export async function withSedimentServer<Result>(
  sediment: Sediment,
  directory: string,
  use: (server: { url: string; pid: number }) => Promise<Result>,
): Promise<Result> {
  const args = sediment.cliArguments(['serve', directory, '--writable', '--listen=127.0.0.1:0']);
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const ended = once(child, 'close');
  const kill = (): boolean => child.kill('SIGKILL');
  process.once('exit', kill);
  let log = '';
  for (const output of [child.stdout, child.stderr]) {
    output.on('data', (part) => {
      log += part;
    });
  }
  try {
    const url = await waitFor('tsdb-cli serve to be ready', () => {
      if (child.exitCode !== null) throw new Error(`tsdb-cli serve did not start:\n${log}`);
      return /(http:\/\/127\.0\.0\.1:\d+)\//.exec(log)?.[1];
    });
    const result = await use({ url, pid: child.pid as number });
    child.kill('SIGTERM');
    const [status] = await ended;
    if (status !== 0) throw new Error(`tsdb-cli serve ended with ${status}:\n${log}`);
    return result;
  } finally {
    kill();
    await ended;
    process.off('exit', kill);
  }
}
