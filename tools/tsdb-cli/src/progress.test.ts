import { afterEach, expect, test, vi } from 'vitest';
import { withProgress } from './progress.js';

const { isTTY } = process.stderr;

afterEach(() => {
  process.stderr.isTTY = isTTY;
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

/** What work that is half done after a second draws. */
async function drawn(isTerminal: boolean, term: string): Promise<string> {
  process.stderr.isTTY = isTerminal;
  vi.stubEnv('TERM', term);
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  await withProgress(({ onProgress }) => {
    clock.mockReturnValue(1000);
    onProgress?.({ stage: 'merge', done: 5, total: 10 });
  });
  return write.mock.calls.map(([text]) => text).join('');
}

test('a terminal gets a bar with the time left', async () => {
  expect(await drawn(true, 'xterm')).toMatch(/merge .* 50% .* left/);
});

test.each([
  [false, 'xterm'],
  [true, 'dumb'],
])('nothing else gets one (terminal: %s, TERM=%s)', async (isTerminal, term) => {
  expect(await drawn(isTerminal, term)).toBe('');
});
