import { dirname, join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { type Database, type Options, openWith, type Row } from '@sediment-tsdb/db';
import { type FileSystem, MemoryFileSystem, makeDirectories, readFile } from '@sediment-tsdb/fs';

export const DATA = '/data';
export const HOUR = 3_600_000;
export const STEP = 15_000;
export const START: number = 1_700_006_400_000;
const SERIES = 5;

/** One line for each sample, such as `a 20000 1.5`, with times counted from `START`. */
export type SampleSet = Set<string>;

export interface SampleDirectory {
  /** Clone it before changing it. */
  readonly fs: MemoryFileSystem;
  readonly samples: SampleSet;
  /** With those that were deleted. */
  readonly everWritten: SampleSet;
  /** Oldest first. The first has tombstones. */
  readonly blocks: string[];
}

/**
 * What a killed writer leaves: three blocks, a checkpoint, several segments with a deletion in
 * them, late samples, and chunks_head.
 */
export async function makeSampleDirectory(
  options: Options & { histograms?: boolean } = {},
): Promise<SampleDirectory> {
  const { histograms, ...rest } = options;
  const fs = new MemoryFileSystem();
  let names = 0;
  const newUlid = (): string => `01HF0000000000000000000${String(names++).padStart(3, '0')}`;
  const environment = { fs, newUlid, segmentBytes: 2048 };
  const settings = { autoCompact: false, sync: 'commit', ...rest };
  const db = (await openWith(DATA, settings, { environment })) as Database;
  const scrape = (from: number, to: number, perCommit: number): void => {
    for (let time = from * HOUR; time < to * HOUR; time += perCommit * STEP) {
      const times = Array.from({ length: perCommit }, (_, i) => time + i * STEP);
      db.insert(times.flatMap((each) => rowsAt(each, histograms)));
    }
  };
  scrape(0, 2, 30);
  await db.flush();
  scrape(2, 4, 30);
  await db.flush();
  scrape(4, 7.5, 30);
  await db.compact();
  scrape(7.5, 8, 3);
  const everWritten = samplesOf(db);
  await db.delete('{id="b"}', { minTime: START + HOUR / 2, maxTime: START + HOUR });
  await db.delete('{id="c"}', { minTime: START + 6.25 * HOUR, maxTime: START + 6.5 * HOUR });
  for (let i = 0; i < 12; i++) db.insert(rowsAt(3 * HOUR + i * STEP + 1, false));
  scrape(8, 8.1, 1);
  const samples = samplesOf(db);
  const killed = fs.clone();
  await db.close();
  // chunks_head is never synced, and must outlive the power cuts of a test.
  for (const path of listFiles(killed)) writeFile(killed, path, readFile(killed, path));
  return {
    fs: killed,
    samples,
    everWritten: new Set([...everWritten, ...samples]),
    blocks: listBlocks(killed, DATA).map((name) => join(DATA, name)),
  };
}

function rowsAt(time: number, histograms = false): Row[] {
  const timestamp = START + time;
  const tick = Math.floor(time / STEP);
  const rows: Row[] = Array.from({ length: SERIES }, (_, i) => ({
    metric: i % 2 === 0 ? 'load' : 'requests',
    labels: { id: 'abcde'[i], zone: i < 3 ? 'east' : 'wést' },
    timestamp,
    value: 1000 * i + (tick % 7),
  }));
  if (histograms && tick % 6 === 0) {
    const positive = { positiveSpans: [{ offset: 0, length: 1 }], positiveCounts: [tick] };
    const histogram = { count: tick, sum: tick / 2, ...positive };
    rows.push({ metric: 'latency', labels: { id: 'h' }, timestamp, histogram });
  }
  return rows;
}

export function samplesOf(db: Database): SampleSet {
  const lines: SampleSet = new Set();
  for (const series of db.select()) {
    const { timestamps, values, histograms } = series.samples();
    const { id, ...others } = series.labels;
    const name = `${id} ${Object.entries(others).flat().join()}`;
    for (const [i, time] of timestamps.entries()) {
      const histogram = histograms?.[i];
      const value = histogram ? `${histogram.count}/${histogram.sum}` : values[i];
      lines.add(`${name} ${time - START} ${value}`);
    }
  }
  return lines;
}

/** What a reader sees. A warning fails it. */
export async function readSamples(fs: FileSystem, directory: string = DATA): Promise<SampleSet> {
  const warnings: string[] = [];
  const logger = { info() {}, warn: (text: string) => warnings.push(text), error() {} };
  const db = await openWith(directory, { readOnly: true, logger }, { environment: { fs } });
  try {
    if (warnings.length > 0) throw new Error(warnings.join('\n'));
    return samplesOf(db as Database);
  } finally {
    await db.close();
  }
}

export function missingFrom(samples: SampleSet, expected: SampleSet): string[] {
  return [...expected].filter((line) => !samples.has(line));
}

export function listFiles(fs: FileSystem, path: string = DATA): string[] {
  if (!fs.stat(path)?.isDirectory) return fs.stat(path) ? [path] : [];
  return fs.list(path).flatMap((name) => listFiles(fs, join(path, name)));
}

/** Every file's bytes, by path. */
export function snapshotOf(fs: FileSystem, path: string = DATA): Record<string, string> {
  const hex = (file: string): string => Buffer.from(readFile(fs, file)).toString('hex');
  return Object.fromEntries(listFiles(fs, path).map((file) => [file, hex(file)]));
}

export function writeFile(fs: FileSystem, path: string, bytes: Uint8Array | string): void {
  makeDirectories(fs, dirname(path));
  const file = fs.create(path);
  file.write(typeof bytes === 'string' ? Buffer.from(bytes) : bytes);
  file.sync();
  file.close();
  fs.syncDirectory(dirname(path));
}

/** `change` may alter the bytes in place, or return others. */
export function editFile(
  fs: FileSystem,
  path: string,
  change: (bytes: Buffer) => Uint8Array | string | undefined,
): void {
  const bytes = Buffer.from(readFile(fs, path));
  writeFile(fs, path, change(bytes) ?? bytes);
}

export function flipByte(fs: FileSystem, path: string, offset: number): void {
  editFile(fs, path, (bytes) => {
    bytes[(offset + bytes.length) % bytes.length] ^= 0x40;
    return bytes;
  });
}
