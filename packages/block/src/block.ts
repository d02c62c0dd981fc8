import { join } from 'node:path';
import { type Task, TsdbError } from '@sediment-tsdb/bytes';
import { addInterval, type Chunk, coversAll, type Interval } from '@sediment-tsdb/chunkenc';
import { type FileSystem, type ReadableFile, replaceFile } from '@sediment-tsdb/fs';
import { IndexReader, SeriesEntry } from '@sediment-tsdb/index';
import type { Matcher } from '@sediment-tsdb/labels';
import { INDEX_FILE, META_FILE, TOMBSTONES_FILE } from './block-directory.js';
import { type BlockMeta, readBlockMeta, writeBlockMeta } from './block-meta.js';
import { ChunkReader, type ReadOptions } from './chunk-reader.js';
import type { MergeSource, SeriesReader } from './series-reader.js';
import {
  countTombstones,
  encodeTombstones,
  readTombstones,
  type Tombstones,
} from './tombstones.js';

const NO_INTERVALS: readonly Interval[] = [];
const SERIES_PER_STEP = 4096;

/** An open block. Only its tombstones ever change. */
export class Block implements MergeSource {
  readonly directory: string;
  readonly chunkSegments: ChunkReader;
  private readonly fs: FileSystem;
  private readonly indexFile: ReadableFile;
  private reader: IndexReader | undefined;
  private currentMeta: BlockMeta;
  /** Replaced and never changed, so that a snapshot can share it. */
  private tombstones: Tombstones;
  private currentBytes: number;

  /** Opens every file now, so that the block stays readable after its directory is removed. */
  static open(fs: FileSystem, blockDirectory: string, options?: ReadOptions): Block {
    return new Block(fs, blockDirectory, options);
  }

  private constructor(fs: FileSystem, directory: string, options: ReadOptions | undefined) {
    this.fs = fs;
    this.directory = directory;
    const meta = readBlockMeta(fs, directory);
    // Read before the index is opened: if the block is being removed, the file would seem absent.
    this.tombstones = readTombstones(fs, directory);
    this.currentMeta = withTombstoneCount(meta, this.tombstones);
    this.chunkSegments = new ChunkReader(fs, directory, options);
    let indexFile: ReadableFile | undefined;
    try {
      indexFile = openIndex(fs, directory);
      this.indexFile = indexFile;
      this.reader = new IndexReader(indexFile);
      this.currentBytes = this.measure();
    } catch (error) {
      indexFile?.close();
      this.chunkSegments.close();
      throw error;
    }
  }

  /** Its `numTombstones` is counted from the tombstones file, which a crash can leave ahead. */
  get meta(): BlockMeta {
    return this.currentMeta;
  }

  get sizeBytes(): number {
    return this.currentBytes;
  }

  get hasDeletions(): boolean {
    return this.tombstones.size > 0;
  }

  get index(): IndexReader {
    if (this.reader === undefined) throw this.closed();
    return this.reader;
  }

  get symbolCount(): number {
    return this.index.symbolCount;
  }

  labelNames(): readonly string[] {
    return this.index.labelNames();
  }

  labelValues(name: string): readonly string[] {
    return this.index.labelValues(name);
  }

  select(matchers: readonly Matcher[]): Uint32Array {
    return this.index.select(matchers);
  }

  readSeries(id: number, entry: SeriesEntry): void {
    this.index.readSeries(id, entry);
  }

  symbol(ref: number): string {
    return this.index.symbol(ref);
  }

  symbolBytes(ref: number): Uint8Array {
    return this.index.symbolBytes(ref);
  }

  readChunk(ref: number): Chunk {
    return this.chunkSegments.read(ref);
  }

  deletions(id: number): readonly Interval[] {
    return this.tombstones.get(id) ?? NO_INTERVALS;
  }

  /** A reader that keeps today's deletions whatever is deleted later. It ends with the block. */
  snapshot(): SeriesReader {
    const { tombstones } = this;
    return {
      chunkSegments: this.chunkSegments,
      select: (matchers) => this.select(matchers),
      readSeries: (id, entry) => this.readSeries(id, entry),
      symbol: (ref) => this.symbol(ref),
      readChunk: (ref) => this.readChunk(ref),
      deletions: (id) => tombstones.get(id) ?? NO_INTERVALS,
    };
  }

  /** Hides the matching samples, durably and all at once. False if there was nothing to hide. */
  *delete(matchers: readonly Matcher[], range: Interval): Task<boolean> {
    const ids = this.select(matchers);
    const entry = new SeriesEntry();
    const additions = new Map<number, Interval>();
    for (let i = 0; i < ids.length; i++) {
      this.readSeries(ids[i], entry);
      const clamped = clampToChunks(range, entry);
      if (clamped && !coversAll(this.deletions(ids[i]), clamped.minTime, clamped.maxTime)) {
        additions.set(ids[i], clamped);
      }
      if ((i + 1) % SERIES_PER_STEP === 0) yield { stage: 'delete', done: i, total: ids.length };
    }
    if (additions.size === 0) return false;
    if (this.reader === undefined) throw this.closed();

    // No pause from here on, so that deletions which run side by side all take effect.
    const tombstones = new Map(this.tombstones);
    for (const [id, interval] of additions) {
      tombstones.set(id, addInterval(this.deletions(id), interval));
    }
    replaceFile(this.fs, join(this.directory, TOMBSTONES_FILE), encodeTombstones(tombstones));
    this.tombstones = tombstones;
    this.currentMeta = withTombstoneCount(this.currentMeta, tombstones);
    writeBlockMeta(this.fs, this.directory, this.currentMeta);
    this.currentBytes = this.measure();
    return true;
  }

  /** Lets go of the files and their mappings. Closing twice is no error. */
  close(): void {
    this.reader = undefined;
    this.chunkSegments.close();
    this.indexFile.close();
  }

  private measure(): number {
    const sizeOf = (name: string): number => this.fs.stat(join(this.directory, name))?.size ?? 0;
    const dataBytes = this.indexFile.size + this.chunkSegments.sizeBytes;
    return dataBytes + sizeOf(META_FILE) + sizeOf(TOMBSTONES_FILE);
  }

  private closed(): TsdbError {
    return new TsdbError('CLOSED', 'the block is closed', { file: this.directory });
  }
}

function openIndex(fs: FileSystem, blockDirectory: string): ReadableFile {
  const file = join(blockDirectory, INDEX_FILE);
  if (fs.stat(file) !== undefined) return fs.map(file);
  const reason = 'the file is missing. Restore it from a backup, or move the block away.';
  throw new TsdbError('CORRUPTION', reason, { file });
}

/** The part of `range` from the first chunk that it touches to the last, if it touches any. */
function clampToChunks(range: Interval, entry: SeriesEntry): Interval | undefined {
  let minTime = Infinity;
  let maxTime = -Infinity;
  for (let i = 0; i < entry.chunkCount; i++) {
    const from = Math.max(Math.ceil(range.minTime), entry.minTimes[i]);
    const to = Math.min(Math.floor(range.maxTime), entry.maxTimes[i]);
    if (from > to) continue;
    minTime = Math.min(minTime, from);
    maxTime = Math.max(maxTime, to);
  }
  return minTime <= maxTime ? { minTime, maxTime } : undefined;
}

function withTombstoneCount(meta: BlockMeta, tombstones: Tombstones): BlockMeta {
  const numTombstones = countTombstones(tombstones);
  if (numTombstones === (meta.stats.numTombstones ?? 0)) return meta;
  return { ...meta, stats: { ...meta.stats, numTombstones } };
}
