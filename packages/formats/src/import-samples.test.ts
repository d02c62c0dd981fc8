import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { type BlockMeta, listBlocks, OUT_OF_ORDER_HINT, readBlockMeta } from '@sediment-tsdb/block';
import { open } from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import {
  corpusPath,
  hasCorpus,
  hasPeer,
  promtool,
  promtoolDump,
  runProgram,
  seededRandom,
  temporaryFolder,
} from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { createBlocksFromOpenMetrics, importSamples } from './import-samples.js';
import { exported, storedSeries, streamOf } from './testing/samples.js';

const START = 1_700_000_000;

function fileOf(contents: string): string {
  const path = join(temporaryFolder(), 'input.txt');
  writeFileSync(path, contents);
  return path;
}

function leftIn(directory: string): string[] {
  return existsSync(directory) ? readdirSync(directory).filter((name) => name !== 'lock') : [];
}

function scrapes(seriesCount: number, count: number, stepSeconds: number): string[] {
  const random = seededRandom(5);
  return Array.from({ length: seriesCount * count }, (_, i) => {
    const value = random.pick([
      random.integer(0, 1e9),
      random(),
      random.integer(-999, 999) / 8,
      'NaN',
      '-Inf',
    ]);
    return `m{job="é\\"",n="${i % seriesCount}"} ${value} ${START + Math.floor(i / seriesCount) * stepSeconds}.5\n`;
  });
}

describe('createBlocksFromOpenMetrics', () => {
  test.skipIf(!hasPeer('promtool')).each(['2h', '7h'])(
    'makes the blocks of promtool, at most %s long',
    async (longest) => {
      const file = fileOf(`${scrapes(5, 300, 200).join('')}# EOF\n`);
      const [ours, theirs] = [join(temporaryFolder(), 'new', 'data'), temporaryFolder()];
      const { blocks } = await createBlocksFromOpenMetrics(file, ours, {
        maxBlockDuration: longest,
      });
      promtool([
        'tsdb',
        'create-blocks-from',
        `--max-block-duration=${longest}`,
        'openmetrics',
        file,
        theirs,
      ]);

      const outline = ({ minTime, maxTime, stats, compaction }: BlockMeta): unknown[] => [
        minTime,
        maxTime,
        stats.numSeries,
        stats.numSamples,
        compaction.level,
        compaction.hints,
      ];
      const expected = listBlocks(diskFileSystem, theirs).map((name) =>
        readBlockMeta(diskFileSystem, join(theirs, name)),
      );
      expect(blocks.map(outline)).toEqual(expected.map(outline));
      expect(promtoolDump(ours)).toBe(promtoolDump(theirs));
      expect((await exported(storedSeries(theirs), 'dump')).text).toBe(promtoolDump(theirs));
    },
  );

  test('added labels replace those of the input', async () => {
    const directory = temporaryFolder();
    await createBlocksFromOpenMetrics(streamOf('a{b="1",c="1"} 1 1\n# EOF\n'), directory, {
      labels: { b: '2', d: '3' },
    });
    expect(storedSeries(directory)[0].labels).toEqual({ __name__: 'a', b: '2', c: '1', d: '3' });
  });

  test.each([
    ['a 1 1\na 1 99999\n', /line 3.*# EOF/],
    ['a 1 1\n# EOF\na 1 2\n', /line 3.*after "# EOF"/],
    ['a 1 1\na 1 1700000000000\n# EOF\n', /line 2.*milliseconds/],
  ])('%j is refused and leaves no block', async (text, message) => {
    const directory = temporaryFolder();
    await expect(createBlocksFromOpenMetrics(fileOf(text), directory)).rejects.toThrow(message);
    expect(leftIn(directory)).toEqual([]);
  });
});

describe('importSamples', () => {
  test.each([0, 10_000])(
    'of two values %i lines apart the greater stays, and both lines are named',
    async (gap) => {
      for (const [first, second] of [
        [1, 2],
        [2, 1],
      ]) {
        const directory = temporaryFolder();
        const text = `a ${first} ${START}\n${scrapes(1, gap, 1).join('')}a{} ${second} ${START}\n# EOF\n`;
        const { warnings, repeats } = await importSamples(streamOf(text), directory);
        expect([...storedSeries(directory)[0].samples().values]).toEqual([2]);
        expect(repeats).toBe(1);
        expect(warnings).toEqual([
          expect.stringContaining(
            `lines 1 and ${gap + 2} give {__name__="a"} both ${first} and ${second}`,
          ),
        ]);
      }
    },
  );

  test.skipIf(process.platform === 'win32')(
    'a sparse year gives a few blocks, with 256 descriptors',
    () => {
      const file = fileOf(
        `${seededRandom(1)
          .shuffle(scrapes(100, 125, 252_288))
          .join('')}# EOF\n`,
      );
      const entry = new URL('../dist/index.js', import.meta.url).href;
      const script = `
      const formats = await import(${JSON.stringify(entry)});
      const [file, first, second] = process.argv.slice(1);
      const results = [await formats.importSamples(file, first), await formats.createBlocksFromOpenMetrics(file, second)];
      console.log(JSON.stringify(results.map(({ samples, blocks }) => [samples, blocks.length])));`;
      const { stdout, stderr } = runProgram('sh', [
        '-c',
        'ulimit -n 256 && exec "$@"',
        'sh',
        process.execPath,
        '--input-type=module',
        '-e',
        script,
        file,
        temporaryFolder(),
        temporaryFolder(),
      ]);
      expect(stderr).toBe('');
      expect(JSON.parse(stdout)).toEqual([
        [12_500, 7],
        [12_500, 125],
      ]);
    },
  );

  test('recent data does not hide the log, and an open directory is refused', async () => {
    const directory = temporaryFolder();
    const now = Date.now();
    const input = `{__name__="a"} 2 ${now}\n`;
    let db = await open(directory);
    db.insert([{ metric: 'a', value: 1, timestamp: now - 60_000 }]);
    await expect(importSamples(streamOf(input), directory)).rejects.toMatchObject({
      code: 'LOCKED',
    });
    await db.close();

    const { blocks } = await importSamples(streamOf(input), directory);
    expect(blocks[0].compaction.hints).toEqual([OUT_OF_ORDER_HINT]);
    db = await open(directory);
    expect((await exported(db.select('a'), 'dump')).text).toBe(
      `{__name__="a"} 1 ${now - 60_000}\n${input}`,
    );
    await db.close();
  });

  test('a dry run reports the blocks and makes no directory', async () => {
    const directory = join(temporaryFolder(), 'data');
    const result = await importSamples(streamOf(scrapes(3, 10, 15).join('')), directory, {
      dryRun: true,
    });
    expect(result).toMatchObject({
      series: 3,
      samples: 30,
      blocks: [{ minTime: 1000 * START + 500 }],
    });
    expect(existsSync(directory)).toBe(false);
  });

  test.each(['read', 'write'])('a cancellation in the %s stage leaves nothing', async (when) => {
    const directory = temporaryFolder();
    const controller = new AbortController();
    const importing = importSamples(fileOf(scrapes(2, 50, 1e6).join('')), directory, {
      signal: controller.signal,
      onProgress: ({ stage }) => stage === when && controller.abort(),
    });
    await expect(importing).rejects.toMatchObject({ code: 'ABORTED' });
    expect(leftIn(directory)).toEqual([]);
  });

  test('a stream that has gone quiet can be cancelled', async () => {
    const importing = importSamples(new PassThrough(), temporaryFolder(), {
      signal: AbortSignal.timeout(20),
    });
    await expect(importing).rejects.toMatchObject({ code: 'ABORTED' });
  });

  test.each([importSamples, createBlocksFromOpenMetrics])(
    'an input that is missing, or is a folder, makes no directory (%#)',
    async (load) => {
      const folder = temporaryFolder();
      for (const file of [join(folder, 'absent.om'), folder]) {
        await expect(load(file, join(folder, 'data'))).rejects.toMatchObject({ code: 'IO', file });
      }
      expect(readdirSync(folder)).toEqual([]);
    },
  );

  test('a missing file and wrong options are named', async () => {
    const directory = temporaryFolder();
    const file = join(directory, 'absent.csv');
    await expect(importSamples(file, directory)).rejects.toMatchObject({ code: 'IO', file });
    for (const wrong of [
      { zone: 'UTC' },
      { timezone: 'Mars' },
      { encoding: 'x' },
      { delimiter: ';;' },
      { maxFuture: 'far' },
    ]) {
      await expect(
        importSamples(streamOf('a 1\n'), directory, wrong as object),
      ).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
  });

  test.skipIf(!hasCorpus()).each([
    ['nab-ec2-cpu.csv', { series: 1, samples: 4032, repeats: 0 }],
    ['nab-machine-temperature.csv', { series: 1, samples: 22_683, repeats: 12 }],
    ['prometheus-scrape.prom.txt', { series: 1857, samples: 1857, repeats: 0 }],
  ])('%s needs no option', async (name, counts) => {
    const directory = temporaryFolder();
    expect(await importSamples(corpusPath('files', name), directory)).toMatchObject(counts);
    expect(
      storedSeries(directory).reduce((sum, series) => sum + series.samples().values.length, 0),
    ).toBe(counts.samples);
  });
});
