import { join, relative } from 'node:path';
import { diskFileSystem, type FileSystem, readFile } from '@sediment-tsdb/fs';
import {
  copyCorpusDirectory,
  hasCorpus,
  hasPeer,
  startPrometheus,
  temporaryFolder,
} from '@sediment-tsdb/harness';
import { beforeAll, describe, expect, test } from 'vitest';
import { repair, verify } from './index.js';
import { addOverlappingChunks, DAMAGES } from './testing/damages.js';
import {
  DATA,
  flipByte,
  listFiles,
  makeSampleDirectory,
  readSamples,
  type SampleDirectory,
  writeFile,
} from './testing/sample-directory.js';

let sample: SampleDirectory;
beforeAll(async () => {
  sample = await makeSampleDirectory();
});

function copyToDisk(fs: FileSystem): string {
  const directory = temporaryFolder();
  for (const path of listFiles(fs).filter((each) => !each.endsWith('lock'))) {
    writeFile(diskFileSystem, join(directory, relative(DATA, path)), readFile(fs, path));
  }
  return directory;
}

async function expectAgreement(directory: string, selector: string): Promise<void> {
  const samples = await readSamples(diskFileSystem, directory);
  const expected = [...samples].filter(
    (line) => selector !== 'up' || line.includes('__name__,up,'),
  );
  const server = await startPrometheus({ directory });
  try {
    const [{ value }] = await server.query(`sum(count_over_time(${selector}[20y]))`);
    expect(Number(value?.[1])).toBe(expected.length);
    expect(server.warnings()).toEqual([]);
  } finally {
    await server.stop();
  }
}

describe
  .skipIf(!hasPeer('prometheus'))
  .concurrent('Prometheus starts quietly and counts the same', () => {
    test.each([
      ...DAMAGES,
      { name: 'overlapping chunks', apply: (fs: FileSystem) => addOverlappingChunks(fs) },
    ])('after $name', async ({ apply }) => {
      const fs = sample.fs.clone();
      apply(fs, sample.blocks);
      const directory = copyToDisk(fs);
      expect((await repair(directory)).actions).not.toEqual([]);
      await expectAgreement(directory, '{id!=""}');
    });

    test('after the logs became blocks', async () => {
      const fs = sample.fs.clone();
      // Late samples make blocks that overlap, of which this release of Prometheus always warns.
      fs.remove(join(DATA, 'wbl'));
      const directory = copyToDisk(fs);
      await repair(directory, { logToBlocks: true });
      await expectAgreement(directory, '{id!=""}');
    });

    test.skipIf(!hasCorpus())('after its own directory was damaged all over', async () => {
      const directory = copyCorpusDirectory('tothenew-2.51');
      for (const path of listFiles(diskFileSystem, directory)) {
        const size = diskFileSystem.stat(path)?.size ?? 0;
        if (size > 0) flipByte(diskFileSystem, path, Math.floor(size / 2));
      }
      await repair(directory);
      expect(await verify(directory)).toMatchObject({ isSound: true });
      await expectAgreement(directory, 'up');
    });
  });
