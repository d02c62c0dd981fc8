/**
 * Damages one file of a whole data directory at a time, and takes it through open, select, compact,
 * verify and repair. `npm run fuzz` tries many more. To repeat a run that failed:
 *
 *   SEDIMENT_FUZZ_SEED=1234 SEDIMENT_FUZZ_RUNS=1 npm run fuzz
 */
import { basename, dirname } from 'node:path';
import { type Database, openWith, TsdbError } from '@sediment-tsdb/db';
import { type MemoryFileSystem, readFile } from '@sediment-tsdb/fs';
import { type Random, seededRandom } from '@sediment-tsdb/harness';
import { repair, verify } from '@sediment-tsdb/repair';
import { expect, test } from 'vitest';
import { regionsOf, seal } from '../packages/repair/src/testing/checksums.js';
import {
  DATA,
  listFiles,
  makeSampleDirectory,
  missingFrom,
  readSamples,
  type SampleDirectory,
  type SampleSet,
  samplesOf,
  writeFile,
} from '../packages/repair/src/testing/sample-directory.js';

const RUNS = Number(process.env.SEDIMENT_FUZZ_RUNS ?? 120);
const FIRST_SEED = Number(process.env.SEDIMENT_FUZZ_SEED ?? 1);
const MAX_BUFFER_BYTES = 512 * 2 ** 20;
const EDGE_BYTES = [0, 1, 0x7f, 0x80, 0xff];

type Kind = 'changed' | 'resealed' | 'cut' | 'extended' | 'removed';
const KINDS: Kind[] = [
  'changed',
  'changed',
  'changed',
  'resealed',
  'resealed',
  'resealed',
  'cut',
  'extended',
  'removed',
];

interface Mutation {
  readonly kind: Kind;
  readonly path: string;
}

function mutate(fs: MemoryFileSystem, random: Random): Mutation {
  // Each kind of file has the same chance, however many there are of it.
  const paths = listFiles(fs).filter((path) => fs.stat(path)?.size);
  const role = random.pick([...new Set(paths.map(roleOf))]);
  const path = random.pick(paths.filter((each) => roleOf(each) === role));
  let bytes = Buffer.from(readFile(fs, path));
  const regions = regionsOf(path, bytes).filter(({ start, end }) => end > start);
  const kind = random.pick(KINDS.filter((each) => each !== 'resealed' || regions.length > 0));
  if (kind === 'removed') {
    fs.remove(path);
    return { kind, path };
  }
  if (kind === 'resealed') {
    const region = random.pick(regions);
    scribble(bytes.subarray(region.start, region.end), random);
    seal(bytes, region);
  } else if (kind === 'changed') {
    scribble(bytes, random);
  } else if (kind === 'cut') {
    bytes = bytes.subarray(0, random.integer(0, bytes.length - 1));
  } else {
    const length = random.integer(1, 600);
    bytes = Buffer.concat([
      bytes,
      random.chance(0.5) ? random.bytes(length) : new Uint8Array(length),
    ]);
  }
  writeFile(fs, path, bytes);
  return { kind, path };
}

function roleOf(path: string): string {
  return (/^\d+$/.test(basename(path)) ? basename(dirname(path)) : basename(path)).split('.')[0];
}

function scribble(bytes: Buffer, random: Random): void {
  for (let edits = random.pick([1, 1, 1, 2, 4]); edits > 0; edits--) {
    // Lengths, counts and versions come first.
    const at = random.integer(0, Math.min(bytes.length - 1, random.pick([16, Infinity, Infinity])));
    const end = Math.min(bytes.length, at + random.pick([1, 1, 4, 10, 600]));
    const from = random.integer(0, bytes.length - 1);
    const how = random.integer(0, 5);
    if (how <= 2) bytes[at] ^= 1 << random.integer(0, 7);
    else if (how === 3) bytes.fill(random.pick(EDGE_BYTES), at, end);
    else if (how === 4) bytes.set(random.bytes(end - at), at);
    else bytes.copyWithin(at, from, from + end - at);
  }
}

/** What queries give before and after a full compaction, as far as a typed error allows. */
async function use(fs: MemoryFileSystem): Promise<{ seen: SampleSet[]; error?: TsdbError }> {
  const seen: SampleSet[] = [];
  let error: TsdbError | undefined;
  let db: Database | undefined;
  const attempt = async (step: () => unknown): Promise<void> => {
    try {
      await step();
    } catch (thrown) {
      if (
        !(thrown instanceof TsdbError) ||
        thrown.cause instanceof TypeError ||
        thrown.cause instanceof RangeError
      )
        throw thrown;
      error ??= thrown;
    }
  };
  await attempt(async () => {
    const options = {
      autoCompact: false,
      onError: (failure: TsdbError) => {
        error ??= failure;
      },
    };
    db = (await openWith(DATA, options, { environment: { fs } })) as Database;
  });
  const opened = db;
  if (opened === undefined) return { seen, error };
  await attempt(() => seen.push(samplesOf(opened)));
  await attempt(() => [...opened.select('{zone=~"e.*",id!="a"}'), ...opened.labelValues('id')]);
  await attempt(() => opened.compact({ all: true }));
  await attempt(() => seen.push(samplesOf(opened)));
  await attempt(() => opened.close());
  return { seen, error };
}

async function check(
  sample: SampleDirectory,
  fs: MemoryFileSystem,
  { kind, path }: Mutation,
  logToBlocks: boolean,
): Promise<string> {
  // Bytes under a valid checksum are, for all that anyone can tell, what was written.
  const isHonest = kind !== 'resealed';
  const expectNoneWrong = (samples: SampleSet): void => {
    if (isHonest) expect(missingFrom(sample.everWritten, samples), 'wrong samples').toEqual([]);
  };
  const before = await use(fs.clone());
  before.seen.forEach(expectNoneWrong);
  const found = await verify(DATA, { fs });
  if (found.isSound)
    expect(before.error?.message, 'verify missed what a reader met').toBeUndefined();

  const report = await repair(DATA, { fs, logToBlocks });
  expect(report.damage).toEqual(found.damage);
  if (report.unresolved.length > 0) {
    expect(found.unchecked.map(({ message }) => message).join()).toContain('unknown');
    return 'left in an unknown format';
  }
  expect(await verify(DATA, { fs })).toMatchObject({ damage: [], unchecked: [] });
  // It fails on a warning, which forged refs may earn without harm.
  if (isHonest) await readSamples(fs);
  const after = await use(fs);
  const [mended] = after.seen;
  expect(after.error?.message).toBeUndefined();
  expect(after.seen[1].size).toBe(mended.size);
  expectNoneWrong(mended);
  if (isHonest) {
    const seen = [...(before.seen[0] ?? [])].filter((line) => sample.samples.has(line));
    expect(missingFrom(mended, new Set(seen)), 'lost by the repair').toEqual([]);
  }
  // Nothing shows that a log once went on, nor that a valid meta.json once said something else.
  const isShortened = /wal|wbl/.test(roleOf(path)) || roleOf(path) === 'checkpoint';
  const leavesNoTrace = path.endsWith('.json') || (isShortened && kind !== 'extended');
  if (isHonest && report.losses.length === 0 && !(leavesNoTrace && found.isSound)) {
    expect(missingFrom(mended, sample.samples), 'lost in silence').toEqual([]);
  }
  if (found.isSound) return 'sound';
  return report.losses.length > 0 ? 'mended with a loss' : 'mended with no loss';
}

test('a damaged directory gives right data or a typed error, and is sound once repaired', {
  timeout: 120_000 + 1000 * RUNS,
}, async () => {
  const samples = [
    await makeSampleDirectory({ histograms: true, walCompression: 'none' }),
    await makeSampleDirectory({
      histograms: true,
      walCompression: 'snappy',
      floatEncoding: 'xor2',
    }),
    await makeSampleDirectory({ walCompression: 'zstd' }),
  ];
  const tally: Record<string, number> = {};
  const failures: string[] = [];
  for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS && failures.length < 10; seed++) {
    const random = seededRandom(seed);
    const sample = random.pick(samples);
    const fs = sample.fs.clone();
    const mutation = mutate(fs, random);
    try {
      const outcome = await check(sample, fs, mutation, random.chance(0.15));
      expect(process.memoryUsage().arrayBuffers).toBeLessThan(MAX_BUFFER_BYTES);
      for (const key of [mutation.kind, outcome]) tally[key] = (tally[key] ?? 0) + 1;
    } catch (error) {
      failures.push(
        `seed ${seed}, ${mutation.path} ${mutation.kind}: ${(error as Error).stack} ${JSON.stringify((error as { actual?: unknown }).actual)?.slice(0, 300)}`,
      );
    }
  }
  if (process.env.SEDIMENT_FUZZ_RUNS !== undefined) console.log(tally);
  expect(failures.join('\n\n')).toBe('');
});
