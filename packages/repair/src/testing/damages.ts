import { join } from 'node:path';
import { BlockWriter, readBlockMeta, writeBlockMeta } from '@sediment-tsdb/block';
import { ByteReader, ByteWriter, finishTask } from '@sediment-tsdb/bytes';
import { encodeChunks, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { type FileSystem, readFile } from '@sediment-tsdb/fs';
import { type Region, regionsOf, seal } from './checksums.js';
import { DATA, editFile, flipByte, listFiles, START, writeFile } from './sample-directory.js';

/** A way to damage the sample directory. */
export interface Damage {
  readonly name: string;
  /** Returns the file that `verify` must name. */
  apply(fs: FileSystem, blocks: readonly string[]): string;
  /** How many samples a repair cannot keep. */
  readonly lost: number;
  /** Whether deleted samples come back. */
  readonly revives?: boolean;
  /** Whether `verify` takes it for what a crash leaves. */
  readonly isHarmless?: boolean;
}

export function regionsIn(fs: FileSystem, path: string): Region[] {
  return regionsOf(path, Buffer.from(readFile(fs, path)));
}

/** Changes a byte in each of some checksummed parts of a file. */
export function spoil(fs: FileSystem, path: string, ...positions: number[]): string {
  const regions = regionsIn(fs, path);
  for (const position of positions) flipByte(fs, path, (regions.at(position) as Region).start + 1);
  return path;
}

export function cut(fs: FileSystem, path: string, length: number): string {
  editFile(fs, path, (bytes) => bytes.subarray(0, length));
  return path;
}

export function remove(fs: FileSystem, path: string): string {
  fs.remove(path);
  fs.syncDirectory(join(path, '..'));
  return path;
}

export function segments(fs: FileSystem, log = 'wal'): string[] {
  return listFiles(fs, join(DATA, log)).filter((path) => !path.includes('checkpoint'));
}

export function checkpoint(fs: FileSystem): string {
  return listFiles(fs, join(DATA, 'wal')).find((path) => path.includes('checkpoint')) as string;
}

export function headFile(fs: FileSystem): string {
  return listFiles(fs, join(DATA, 'chunks_head'))[0];
}

/**
 * Adds a block, long before the others, whose one series has chunks for 0 to 40 and for 20 to 60.
 * They differ at 30. The writer refuses that, so the second is declared later and then moved back.
 */
export function addOverlappingChunks(fs: FileSystem, base: number = START - 1e9): string {
  const chunkOf = (times: number[], odd: number) => {
    const samples = new SampleBuffer();
    for (const time of times) samples.push(base + time, time === 30 ? odd : time);
    return encodeChunks(samples)[0];
  };
  const second = { ...chunkOf([20, 30, 50, 60], 7), minTime: base + 2 ** 50 };
  const ulid = '01HE0000000000000000000000';
  const writer = new BlockWriter({ fs, newUlid: () => ulid }, DATA);
  const chunks = [
    chunkOf([0, 10, 20, 30, 40], 5),
    { ...second, maxTime: second.minTime + 2 ** 15 },
  ];
  writer.addSeries(['__name__', 'twice', 'id', 'o'], chunks);
  finishTask(writer.finish({ minTime: base, maxTime: base + 61 }));
  const path = join(DATA, ulid, 'index');
  const entry = regionsIn(fs, path)[1];
  editFile(fs, path, (bytes) => {
    const reader = new ByteReader(bytes, entry.start);
    const fields: number[] = [];
    while (reader.offset < entry.end) fields.push(reader.uvarint());
    // The gap of -20 is stored modulo 2^64, which takes two bytes from the duration.
    const body = new ByteWriter();
    for (const field of fields.slice(0, -3)) body.uvarint(field);
    body.bytes(Uint8Array.of(0xec, ...new Array(8).fill(0xff), 0x01));
    for (const field of [40, ...fields.slice(-1)]) body.uvarint(field);
    bytes.set(body.written(), entry.start);
    return seal(bytes, entry);
  });
  return path;
}

const index = (blocks: readonly string[]): string => join(blocks[0], 'index');
const chunks = (blocks: readonly string[]): string => join(blocks[1], 'chunks', '000001');
const meta = (blocks: readonly string[]): string => join(blocks[2], 'meta.json');

export const DAMAGES: readonly Damage[] = [
  { name: 'a bad chunk', lost: 160, apply: (fs, blocks) => spoil(fs, chunks(blocks), 4) },
  { name: 'a missing chunk file', lost: 2400, apply: (fs, blocks) => remove(fs, chunks(blocks)) },
  {
    name: 'a bad chunk file header',
    lost: 0,
    apply(fs, blocks) {
      flipByte(fs, chunks(blocks), 0);
      return chunks(blocks);
    },
  },
  { name: 'a bad symbol table', lost: 0, apply: (fs, blocks) => spoil(fs, index(blocks), 0) },
  { name: 'two bad series entries', lost: 0, apply: (fs, all) => spoil(fs, index(all), 3, 4) },
  { name: 'a bad postings list', lost: 0, apply: (fs, blocks) => spoil(fs, index(blocks), -5) },
  { name: 'a bad offset table', lost: 0, apply: (fs, blocks) => spoil(fs, index(blocks), -2) },
  { name: 'a bad table of contents', lost: 0, apply: (fs, all) => spoil(fs, index(all), -1) },
  {
    name: 'an index cut in its last series',
    lost: 480,
    apply: (fs, blocks) => cut(fs, index(blocks), regionsIn(fs, index(blocks))[5].start + 3),
  },
  { name: 'a missing index', lost: 2400, apply: (fs, all) => remove(fs, join(all[1], 'index')) },
  { name: 'an empty meta.json', lost: 0, apply: (fs, blocks) => cut(fs, meta(blocks), 0) },
  { name: 'a missing meta.json', lost: 0, apply: (fs, blocks) => remove(fs, meta(blocks)) },
  {
    name: 'a time range that hides samples',
    lost: 0,
    apply(fs, blocks) {
      const old = readBlockMeta(fs, blocks[2]);
      writeBlockMeta(fs, blocks[2], { ...old, minTime: old.minTime + 1e6 });
      return meta(blocks);
    },
  },
  {
    name: 'bad tombstones',
    lost: 0,
    revives: true,
    apply: (fs, blocks) => spoil(fs, join(blocks[0], 'tombstones'), 0),
  },
  { name: 'a bad record', lost: 15, apply: (fs) => spoil(fs, segments(fs)[1], 2) },
  {
    name: 'a bad record of late samples',
    lost: 5,
    apply: (fs) => spoil(fs, segments(fs, 'wbl')[0], 3),
  },
  { name: 'a missing segment', lost: -1, apply: (fs) => remove(fs, segments(fs)[1]) },
  {
    name: 'a bad record that chunks_head repeats',
    lost: 0,
    apply: (fs) => spoil(fs, checkpoint(fs), 1),
  },
  { name: 'a bad series record', lost: -1, apply: (fs) => spoil(fs, checkpoint(fs), 0) },
  {
    name: 'a torn tail',
    lost: 5,
    isHarmless: true,
    apply: (fs) => cut(fs, segments(fs).at(-1) as string, -3),
  },
  { name: 'a bad chunk in chunks_head', lost: 0, apply: (fs) => spoil(fs, headFile(fs), 2) },
  {
    name: 'an empty chunks_head file',
    lost: 0,
    isHarmless: true,
    apply: (fs) => cut(fs, headFile(fs), 0),
  },
  {
    name: 'a gap in chunks_head',
    lost: 0,
    apply(fs) {
      const path = join(DATA, 'chunks_head', '000099');
      writeFile(fs, path, readFile(fs, headFile(fs)).subarray(0, 8));
      return path;
    },
  },
];
