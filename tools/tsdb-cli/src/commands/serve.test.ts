import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SampleBuffer } from '@sediment-tsdb/chunkenc';
import { temporaryFolder, waitFor } from '@sediment-tsdb/harness';
import { compressBody, encodeLabels, WriteRequestWriter } from '@sediment-tsdb/remote';
import { expect, onTestFinished, test } from 'vitest';
import { cli, type RunningCli, runCli, startCli } from '../testing/run-cli.js';

async function startServing(
  args: string[],
  env?: Record<string, string>,
): Promise<RunningCli & { url: string }> {
  const running = startCli(['serve', ...args, '--listen', '127.0.0.1:0'], env);
  onTestFinished(() => void running.child.kill('SIGKILL'));
  const [url] = await waitFor('the address', () => /http:\S+/.exec(running.output.stdout));
  return { ...running, url };
}

function writeSample(url: string, token: string): Promise<Response> {
  const samples = new SampleBuffer();
  samples.push(1000, 5);
  const writer = new WriteRequestWriter();
  writer.addSamples(encodeLabels(['__name__', 'up']), samples);
  const headers = { authorization: `Bearer ${token}` };
  return fetch(`${url}api/v1/write`, {
    method: 'POST',
    headers,
    body: compressBody(writer.finish()),
  });
}

test('a writable server takes its token from a file, and closes cleanly on SIGTERM', async () => {
  const folder = temporaryFolder();
  const [directory, tokenFile] = [join(folder, 'new'), join(folder, 'token')];
  writeFileSync(tokenFile, 'secret\n');
  const { url, child, ended } = await startServing([
    directory,
    '--writable',
    '--token-file',
    tokenFile,
  ]);
  expect((await writeSample(url, 'wrong')).status).toBe(401);
  expect((await writeSample(url, 'secret')).status).toBe(204);
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({
    status: 0,
    stdout: `Serving ${directory} (writable) at ${url}\n`,
  });
  expect(cli(['dump', directory])).toBe('{__name__="up"} 5 1000\n');
});

test('it is read-only by default, takes a token from the environment, and ends on SIGINT', async () => {
  const { url, child, ended } = await startServing([temporaryFolder()], {
    SEDIMENT_TOKEN: 'secret',
  });
  expect((await writeSample(url, 'wrong')).status).toBe(401);
  expect((await writeSample(url, 'secret')).status).toBe(403);
  expect(await (await fetch(url)).text()).toContain('<title>Sediment</title>');
  child.kill('SIGINT');
  expect((await ended).status).toBe(0);
});

// The directory is missing, so that none of these gets as far as listening, whatever goes wrong.
test.each([
  [['--listen', '0.0.0.0:0'], 2, '--allow-unauthenticated'],
  [['--listen', 'localhost'], 2, 'HOST:PORT'],
  [['--retention', '1d'], 2, '--retention needs --writable'],
  [[], 1, 'no such directory'],
])('serve %j exits with %i', (flags, status, message) => {
  const directory = join(temporaryFolder(), 'missing');
  const result = runCli(['serve', directory, ...flags]);
  expect(result).toMatchObject({ status, stderr: expect.stringContaining(message) });
  expect(existsSync(directory)).toBe(false);
});
