import { expect, test } from 'vitest';
import { finishTask, runTask, type Task } from './index.js';

function* countTo(total: number, log: string[] = []): Task<number> {
  try {
    for (let done = 1; done <= total; done++) yield { stage: 'count', done, total };
    return total;
  } finally {
    log.push('cleaned up');
  }
}

test('a task reports its progress and gives its result', async () => {
  const seen: number[] = [];
  expect(await runTask(countTo(3), { onProgress: ({ done }) => seen.push(done) })).toBe(3);
  expect(seen).toEqual([1, 2, 3]);
  expect(finishTask(countTo(3))).toBe(3);
});

test('an endless task lets the event loop abort it, and cleans up', async () => {
  const log: string[] = [];
  const controller = new AbortController();
  setImmediate(() => controller.abort());
  const running = runTask(countTo(Infinity, log), { signal: controller.signal });
  await expect(running).rejects.toMatchObject({ code: 'ABORTED' });
  expect(log).toEqual(['cleaned up']);
});

test('a progress listener that throws ends the task cleanly', async () => {
  const log: string[] = [];
  const onProgress = (): never => {
    throw new Error('listener');
  };
  await expect(runTask(countTo(3, log), { onProgress })).rejects.toThrow('listener');
  expect(log).toEqual(['cleaned up']);
});
