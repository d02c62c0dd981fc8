import { finishTask, runTask } from '@sediment-tsdb/bytes';
import { type FileSystem, type MemoryFileSystem, readFile } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import {
  LogReader,
  listLog,
  removeOldCheckpoints,
  removeSegments,
  retainedRecords,
  writeCheckpoint,
} from './index.js';
import {
  checkpoint,
  FIRST_SEGMENT,
  failing,
  failureOf,
  flipped,
  intercept,
  logOf,
  range,
  readIds,
  record,
  WAL,
  writeFile,
} from './testing/logs.js';
import { encodeRows, row } from './testing/samples.js';

function checkpointedLog(): MemoryFileSystem {
  const fs = logOf(range(5).map((id) => [record(id)]));
  checkpoint(fs, 0, [0]);
  return fs;
}

async function truncate(fs: FileSystem): Promise<void> {
  if (listLog(fs, WAL).checkpoint !== 3) checkpoint(fs, 3, range(4));
  await removeSegments(fs, WAL, 3);
  await removeOldCheckpoints(fs, WAL);
}

test('a power cut at any point of a truncation loses nothing and leaves no gap', async () => {
  const fs = checkpointedLog();
  const random = seededRandom(1);
  await truncate(
    intercept(fs, (_, call) => {
      for (const image of range(10).map(() => fs.crash(random))) {
        expect(readIds(image)).toEqual(range(5));
        const { segments } = listLog(image, WAL);
        expect(segments).toEqual(range(5).slice(-segments.length));
      }
      return call();
    }),
  );
  expect(fs.crash(() => 0.99).list(WAL)).toEqual(['00000004', 'checkpoint.00000003']);
});

test('a truncation that fails at any call loses nothing, and can be done again', async () => {
  for (let nth = 0, calls = Infinity; nth < calls; nth++) {
    const fs = checkpointedLog();
    calls = 0;
    await truncate(failing(fs, () => calls++ === nth)).catch((error) => {
      expect(error).toMatchObject({ code: 'IO' });
      calls = Infinity;
    });
    expect(readIds(fs)).toEqual(range(5));
    await truncate(fs);
    expect(fs.list(WAL)).toEqual(['00000004', 'checkpoint.00000003']);
  }
});

test('a checkpoint that is cancelled leaves nothing behind', async () => {
  const fs = checkpointedLog();
  const before = fs.list(WAL);
  const task = writeCheckpoint(fs, WAL, 2, [record(0), undefined, record(1)], 'none');
  task.next();
  await expect(runTask(task, { signal: AbortSignal.abort() })).rejects.toThrow('cancelled');
  expect(fs.list(WAL)).toEqual(before);
});

test('damage in an old segment is reported, and a checkpoint from elsewhere gets past it', () => {
  const fs = logOf([encodeRows([row(1, 1)]), [record(1)]]);
  writeFile(fs, FIRST_SEGMENT, flipped(readFile(fs, FIRST_SEGMENT), 20));
  const rule = { refs: Float64Array.of(1), minTime: 0, exemplarMinTime: 0 };
  const records = retainedRecords(new LogReader(fs, WAL, { through: 0 }), rule);
  const failure = failureOf(() => finishTask(writeCheckpoint(fs, WAL, 0, records, 'none')));
  expect(failure).toMatchObject({ code: 'CORRUPTION', file: FIRST_SEGMENT });
  expect(fs.list(WAL)).toEqual(['00000000', '00000001']);
  checkpoint(fs, 0, [0]);
  expect(readIds(fs)).toEqual([0, 1]);
});

test('a checkpoint must reach further than the one before', () => {
  expect(failureOf(() => checkpoint(checkpointedLog(), 0, [])).code).toBe('INVALID_ARGUMENT');
});

test('a large checkpoint takes several segments', () => {
  const fs = checkpointedLog();
  const records = new Array(130).fill(record(7, 2 ** 20));
  finishTask(writeCheckpoint(fs, WAL, 4, records, 'none'));
  expect(fs.list(`${WAL}/checkpoint.00000004`)).toEqual(['00000000', '00000001']);
  expect(readIds(fs)).toEqual(records.map(() => 7));
});
