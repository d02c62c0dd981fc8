import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type BlockMeta, listBlocks, readBlockMeta } from '@sediment-tsdb/block';
import { finishTask, type Progress, TsdbError } from '@sediment-tsdb/bytes';
import { open, type Row } from '@sediment-tsdb/db';
import { diskFileSystem, type FileSystem, MemoryFileSystem } from '@sediment-tsdb/fs';
import {
  copyCorpusDirectory,
  dumpDigest,
  expectedDumps,
  hasCorpus,
  hasPeer,
  promtoolDump,
  seededRandom,
  startPrometheus,
  temporaryFolder,
  treeDigest,
} from '@sediment-tsdb/harness';
import { formatLabels, toLabelList } from '@sediment-tsdb/labels';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { writeEmptySuccessor } from './empty-successor.js';
import {
  makePlan,
  type RewriteOptions,
  type RewriteResult,
  rewrite,
  rewriteDirectory,
} from './rewrite-directory.js';
import {
  byTime,
  type Contents,
  contentsOf,
  type Filling,
  fill,
  HOUR,
  hourly,
} from './testing/contents.js';
import { Workplace } from './workplace.js';

const DROP_REPLICA = [{ action: 'labeldrop', regex: 'replica' }] as const;
const A1 = { __name__: 'a', replica: 'replica-one' };
const A2 = { __name__: 'a', replica: 'replica-two' };
const B = { __name__: 'b' };

/** Blocks that are emptied, merged with a tombstone, and left alone, and a log. */
const MIXED: Filling = {
  inBlocks: byTime(
    hourly({ __name__: 'gone' }, 0, 1),
    hourly(A1, 2, 3),
    hourly(A2, 2, 3, 10),
    hourly(B, 4, 5),
  ),
  deleted: [{ selector: '{replica="replica-two"}', minTime: 3 * HOUR }],
  inLog: hourly(A1, 6, 6),
};
const MIXED_OPTIONS: RewriteOptions = { drop: 'gone', relabel: DROP_REPLICA };
const MIXED_RESULT: Contents = {
  '{__name__="a"}': [`${2 * HOUR}=12`, `${3 * HOUR}=3`, `${6 * HOUR}=6`],
  '{__name__="b"}': [`${4 * HOUR}=4`, `${5 * HOUR}=5`],
};

function rewriteIn(fs: FileSystem, options: RewriteOptions): Promise<RewriteResult> {
  return rewrite(new Workplace(fs, '/data', options), makePlan(options));
}

async function mixedDirectory(): Promise<string> {
  const directory = temporaryFolder();
  await fill(directory, MIXED);
  return directory;
}

function metasOf(directory: string): BlockMeta[] {
  return listBlocks(diskFileSystem, directory)
    .map((name) => readBlockMeta(diskFileSystem, join(directory, name)))
    .sort((a, b) => a.minTime - b.minTime);
}

function filesOf(directory: string): string[] {
  const paths = readdirSync(directory, { recursive: true }).map((name) =>
    join(directory, String(name)),
  );
  return paths.filter((path) => statSync(path).isFile());
}

/** Calls `before` ahead of every call that can change the file system. */
function watched(fs: FileSystem, before: () => void): FileSystem {
  const reads = ['stat', 'list', 'open', 'map', 'lock', 'close'];
  const watch = <Target extends object>(target: Target): Target =>
    new Proxy(target, {
      get(_, name: string) {
        const member: unknown = Reflect.get(target, name);
        if (typeof member !== 'function') return member;
        return (...args: unknown[]) => {
          if (!reads.includes(name)) before();
          const result = member.apply(target, args);
          return name === 'create' || name === 'append' ? watch(result) : result;
        };
      },
    });
  return watch(fs);
}

test('it covers blocks and the log, and a tombstone hides only its own series', async () => {
  const directory = await mixedDirectory();
  const untouched = metasOf(directory)[2].ulid;
  const result = await rewriteDirectory(directory, MIXED_OPTIONS);
  expect(await contentsOf(directory)).toEqual(MIXED_RESULT);
  expect(result.series).toEqual({ dropped: 1, relabeled: 3, merged: 1 });
  expect(result.after).toMatchObject({ blocks: 3, samples: 5, headSamples: 0 });
  expect(metasOf(directory).map(({ ulid }) => ulid)).toContain(untouched);
  expect(readdirSync(directory).filter((name) => /import|tmp|lock/.test(name))).toEqual([]);
});

test('exemplars and metadata follow their series, and no file keeps a dropped label', async () => {
  const directory = temporaryFolder();
  const db = await open(directory, { walCompression: 'none' });
  const appender = db.appender();
  appender.append(A1, 1000, 1);
  appender.appendExemplar(A1, { timestamp: 1000, value: 1, labels: { trace: 't' } });
  appender.appendExemplar({ ...A1, __name__: 'gone' }, { timestamp: 1000, value: 2 });
  appender.setMetadata(A1, { type: 'gauge' });
  appender.commit();
  await db.close();
  const holders = (): string[] =>
    filesOf(directory).filter((file) => readFileSync(file).includes(A1.replica));
  expect(holders()).not.toEqual([]);
  await rewriteDirectory(directory, MIXED_OPTIONS);
  expect(holders()).toEqual([]);
  const reader = await open(directory, { readOnly: true });
  expect(reader.exemplars()).toEqual([
    {
      labels: { __name__: 'a' },
      exemplars: [{ timestamp: 1000, value: 1, labels: { trace: 't' } }],
    },
  ]);
  expect(reader.metadata()).toMatchObject([{ type: 'gauge' }]);
  await reader.close();
});

test('any data comes out as a plain model says', async () => {
  const sample = fc.record({
    name: fc.constantFrom('a', 'b', 'é'),
    replica: fc.constantFrom('', '1', '2', '\u{10000}', '\uffff'),
    hour: fc.integer({ min: -5, max: 12 }),
    value: fc.integer({ min: 0, max: 9 }),
    isHistogram: fc.constantFrom(false, false, false, true),
  });
  const samples = fc.uniqueArray(sample, {
    maxLength: 60,
    size: 'max',
    selector: (s) => `${s.name}${s.replica} ${s.hour}`,
  });
  const split = fc.constantFrom(undefined, '1h', '45m', '1d');
  const property = fc.asyncProperty(samples, split, fc.boolean(), async (list, split, merges) => {
    const rows = list.map(
      ({ name, replica, hour, value, isHistogram }): Row => ({
        labels: { __name__: name, replica },
        timestamp: hour * HOUR,
        ...(isHistogram ? { histogram: { count: value, sum: 1, zeroCount: value } } : { value }),
      }),
    );
    const fs = new MemoryFileSystem();
    const deleted = [{ selector: '{replica="1"}', minTime: 0, maxTime: 4 * HOUR }];
    const isOld = (row: Row): boolean => Number(row.timestamp) < 8 * HOUR;
    await fill('/data', {
      fs,
      inBlocks: byTime(rows.filter(isOld)),
      deleted,
      inLog: rows.filter((row) => !isOld(row)),
    });
    const rename = {
      source_labels: ['replica'],
      regex: '(.+)',
      target_label: 'A',
      replacement: '$1!',
    };
    const relabel = [...(merges ? [] : [rename]), ...DROP_REPLICA];
    await rewriteIn(fs, { drop: 'b{replica="2"}', relabel, split });

    const greatest = new Map<string, (typeof list)[number]>();
    const rank = ({ value, isHistogram }: (typeof list)[number]): number =>
      value + 100 * Number(isHistogram);
    for (const one of list.toSorted((a, b) => a.hour - b.hour || rank(a) - rank(b))) {
      if (one.replica === '1' && one.hour >= 0 && one.hour <= 4) continue;
      if (one.name === 'b' && one.replica === '2') continue;
      greatest.set(`${one.name} ${merges ? '' : one.replica} ${one.hour}`, one);
    }
    const expected = new Map<string, string[]>();
    for (const { name, replica, hour, value, isHistogram } of greatest.values()) {
      const key = formatLabels(
        toLabelList({ __name__: name, A: merges || !replica ? '' : `${replica}!` }),
      );
      expected.set(key, [
        ...(expected.get(key) ?? []),
        `${hour * HOUR}=${isHistogram ? 'h' : ''}${value}`,
      ]);
    }
    expect(await contentsOf('/data', fs)).toEqual(Object.fromEntries(expected));
  });
  await fc.assert(property, { seed: 7, numRuns: 25 });
});

test('a crash at any point leaves all the old samples or all the new', async () => {
  const fs = new MemoryFileSystem();
  await fill('/data', { ...MIXED, fs });
  const old = await contentsOf('/data', fs);
  const random = seededRandom(3);
  const remains: MemoryFileSystem[] = [];
  const crash = (): void => void remains.push(random.chance(0.7) ? fs.crash(random) : fs.clone());
  await rewriteIn(watched(fs, crash), { ...MIXED_OPTIONS, split: '1h' });
  remains.push(fs.crash(() => 0));

  let landed = 0;
  for (const remain of remains) {
    const seen = await contentsOf('/data', remain);
    expect([old, MIXED_RESULT]).toContainEqual(seen);
    expect(await contentsOf('/data', remain, {})).toEqual(seen);
    expect(remain.list('/data').filter((name) => /import|tmp/.test(name))).toEqual([]);
    if (!('{__name__="gone"}' in seen)) landed++;
  }
  expect(landed).toBeGreaterThan(10);
  expect(remains.length - landed).toBeGreaterThan(100);
  expect(await contentsOf('/data', remains[remains.length - 1])).toEqual(MIXED_RESULT);
});

test('a failure of any write leaves all the old samples or all the new, and can be retried', async () => {
  const original = new MemoryFileSystem();
  await fill('/data', { ...MIXED, fs: original });
  const old = await contentsOf('/data', original);
  let total = 0;
  await rewriteIn(
    watched(original.clone(), () => total++),
    MIXED_OPTIONS,
  );
  expect(total).toBeGreaterThan(100);
  for (let nth = 1; nth <= total; nth++) {
    const fs = original.clone();
    let calls = 0;
    const fail = (): void => {
      if (++calls === nth) throw new TsdbError('IO', 'the disk is full');
    };
    const outcome = await rewriteIn(watched(fs, fail), MIXED_OPTIONS).catch((error) => error);
    const allowed = outcome instanceof TsdbError ? [old, MIXED_RESULT] : [MIXED_RESULT];
    expect(allowed, `call ${nth}`).toContainEqual(await contentsOf('/data', fs));
    await rewriteIn(fs, MIXED_OPTIONS);
    expect(await contentsOf('/data', fs), `call ${nth}`).toEqual(MIXED_RESULT);
  }
});

test('progress runs once through all the blocks', async () => {
  const shares: number[] = [];
  const onProgress = ({ stage, done, total }: Progress): void => {
    if (stage === 'rewrite') shares.push(done / total);
  };
  await rewriteDirectory(await mixedDirectory(), { ...MIXED_OPTIONS, onProgress });
  expect(shares).toEqual(shares.toSorted((a, b) => a - b));
  expect(shares[0]).toBe(0);
  expect(shares.at(-1)).toBeGreaterThan(0.7);
  expect(shares.at(-1)).toBeLessThanOrEqual(1);
});

test('cancelling leaves the old samples and no temporary folder', async () => {
  const directory = await mixedDirectory();
  const old = await contentsOf(directory);
  const controller = new AbortController();
  const onProgress = ({ stage, done, total }: Progress): void => {
    if (stage === 'rewrite' && done > total / 2) controller.abort();
  };
  const options = { ...MIXED_OPTIONS, signal: controller.signal, onProgress };
  await expect(rewriteDirectory(directory, options)).rejects.toMatchObject({ code: 'ABORTED' });
  expect(await contentsOf(directory)).toEqual(old);
  expect(readdirSync(directory).filter((name) => /import|tmp|lock/.test(name))).toEqual([]);
});

test.each(['meta.json', 'chunks/000001'])(
  'a block with a damaged %s stops it, and no block is replaced',
  async (name) => {
    const directory = await mixedDirectory();
    const names = metasOf(directory).map(({ ulid }) => ulid);
    const file = join(directory, names[1], name);
    writeFileSync(file, readFileSync(file).fill(7, 12, 16));
    await expect(rewriteDirectory(directory, MIXED_OPTIONS)).rejects.toMatchObject({
      code: 'CORRUPTION',
      file,
    });
    expect(listBlocks(diskFileSystem, directory)).toEqual(expect.arrayContaining(names));
  },
);

test('wrong options are refused before anything is touched', async () => {
  const directory = await mixedDirectory();
  const digest = treeDigest(directory);
  for (const options of [
    { drop: '{' },
    { split: 0 },
    { relabel: [{}] },
    { drop: 'a', dryrun: true },
  ]) {
    await expect(rewriteDirectory(directory, options)).rejects.toThrow(TsdbError);
  }
  expect(treeDigest(directory)).toBe(digest);
});

test('a split counts in the unit of the directory', async () => {
  const directory = temporaryFolder();
  const db = await open(directory, { precision: 'us' });
  db.insert([0, 1, 2].map((minute) => ({ metric: 'a', timestamp: minute * 60e6 + 1, value: 1 })));
  await db.close();
  const { added } = await rewriteDirectory(directory, { split: '1m' });
  expect(added.map(({ meta }) => Math.floor(meta.minTime / 60e6))).toEqual([0, 1, 2]);
});

test.skipIf(!hasPeer('prometheus'))(
  'after a crash, Prometheus removes an emptied block with its successor',
  async () => {
    const directory = await mixedDirectory();
    const [{ ulid, minTime, maxTime }, ...others] = metasOf(directory);
    finishTask(writeEmptySuccessor(diskFileSystem, directory, [{ ulid, minTime, maxTime }]));
    const server = await startPrometheus({ directory });
    await server.stop();
    expect(metasOf(directory).map((meta) => meta.ulid)).toEqual(others.map((meta) => meta.ulid));
  },
);

describe.skipIf(!hasCorpus())('on real directories', () => {
  test.skipIf(!hasPeer('promtool')).each(['index-v1', 'mimir-ooo-block', 'tempo-agent-wal'])(
    '%s is the same to promtool after a label is added and taken off',
    async (name) => {
      const directory = copyCorpusDirectory(name);
      await rewriteDirectory(directory, {
        relabel: [{ target_label: 'added', replacement: 'x' }],
        split: '1h',
      });
      expect(promtoolDump(directory, { match: '{added="x"}' })).toBe(
        promtoolDump(directory, { match: '{__name__=~".*"}' }),
      );
      await rewriteDirectory(directory, { relabel: [{ action: 'labeldrop', regex: 'added' }] });
      const expected = expectedDumps().find((row) => row.directory === name);
      expect(expected).toMatchObject(dumpDigest(promtoolDump(directory)));
    },
  );

  test("hints and other systems' keys are kept", async () => {
    const directory = copyCorpusDirectory('mimir-ooo-block');
    const [{ ulid, stats: _, compaction, thanos, ...rest }] = metasOf(directory);
    await rewriteDirectory(directory, { relabel: [{ target_label: 'added', replacement: 'x' }] });
    const [meta] = metasOf(directory);
    expect(meta).toMatchObject({ ...rest, thanos: { labels: Object(thanos).labels } });
    expect(meta.compaction).toMatchObject({
      level: compaction.level,
      sources: [meta.ulid],
      parents: [{ ulid }],
    });
    expect(meta.compaction.hints).toEqual(compaction.hints);
  });

  test('downsampled blocks keep every aggregate through a relabelling and a split', async () => {
    const directory = copyCorpusDirectory('thanos-downsampled');
    const old = Object.entries(await contentsOf(directory));
    await rewriteDirectory(directory, {
      relabel: [{ target_label: 'job', replacement: 'new' }],
      split: '1h',
    });
    const renamed = old.map(([key, samples]) => [key.replace(/job="\w+"/, 'job="new"'), samples]);
    expect(renamed.length).toBeGreaterThan(40);
    expect(await contentsOf(directory)).toEqual(Object.fromEntries(renamed));
    expect(metasOf(directory)).toHaveLength(6);
  });

  test('downsampled series that would merge are refused', async () => {
    const directory = copyCorpusDirectory('thanos-downsampled');
    const old = await contentsOf(directory);
    const relabel = [{ target_label: '__name__', replacement: 'one' }];
    await expect(rewriteDirectory(directory, { relabel })).rejects.toThrow(
      /aggregates cannot be merged/,
    );
    expect(await contentsOf(directory)).toEqual(old);
  });
});
