import { fileURLToPath } from 'node:url';
import { runProgram, temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';

const PROGRAM = fileURLToPath(new URL('../dist/churn-week.js', import.meta.url));

/** How far the last two days may lie above the third and fourth, when retention has set in. */
const ALLOWED_GROWTH = {
  heapBytes: 1.1,
  residentBytes: 1.25,
  descriptors: 1.1,
  mappings: 1.5,
  diskBytes: 1.05,
  headSeries: 1.05,
};

test('a week of churn with retention on leaves memory, descriptors, mappings and disk flat', () => {
  const { stdout, stderr } = runProgram(process.execPath, [
    '--expose-gc',
    PROGRAM,
    temporaryFolder(),
  ]);
  expect(stderr).toBe('');
  const days = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(days).toHaveLength(7);
  for (const [measure, growth] of Object.entries(ALLOWED_GROWTH)) {
    const values = days.map((day) => day[measure]);
    const limit = growth * Math.max(...values.slice(2, 4));
    expect(Math.min(...values.slice(5)), `${measure}: ${values}`).toBeLessThanOrEqual(limit);
  }
}, 600_000);
