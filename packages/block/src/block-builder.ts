import { join } from 'node:path';
import { type Task, TsdbError } from '@sediment-tsdb/bytes';
import { type Chunk, checkEncoding } from '@sediment-tsdb/chunkenc';
import { type FileSystem, makeDirectories } from '@sediment-tsdb/fs';
import { type IndexLimits, IndexWriter, type SeriesEntry } from '@sediment-tsdb/index';
import {
  type BlockEnvironment,
  CHUNKS_DIRECTORY,
  CREATION_SUFFIX,
  INDEX_FILE,
  META_FILE,
  newUlid,
  TOMBSTONES_FILE,
} from './block-directory.js';
import {
  type BlockCompaction,
  type BlockMeta,
  encodeBlockMeta,
  META_VERSION,
} from './block-meta.js';
import { BlockTally } from './block-tally.js';
import type { ChunkRecord } from './chunk-reader.js';
import { REFS_PER_SEGMENT } from './chunk-segment.js';
import { ChunkWriter } from './chunk-writer.js';
import { withFileListing } from './file-listing.js';
import { SeriesSpool } from './series-spool.js';
import { encodeTombstones } from './tombstones.js';

export interface BlockWriterOptions {
  /** The size at which a new chunk file is started. The default is 512 MiB. */
  readonly segmentBytes?: number;
  readonly limits?: IndexLimits;
  /** How many blocks are written side by side. Many share the memory and hold no descriptors. */
  readonly concurrentBlocks?: number;
}

/** What to put in meta.json, unknown keys included. The name and stats are always the block's own. */
export interface MetaTemplate {
  /** The default is the time of the first sample. */
  readonly minTime?: number;
  /** Exclusive. The default is just after the last sample. */
  readonly maxTime?: number;
  /** The default is level 1, with the block as its own source. */
  readonly compaction?: Partial<BlockCompaction>;
  readonly [key: string]: unknown;
}

/** The meaning of the symbol refs in the series that a builder was given. */
export interface SymbolSource {
  symbolBytes(ref: number): Uint8Array;
  /** Orders refs by their UTF-8 bytes. It can be left out if they count in that order. */
  readonly compareSymbols?: (a: number, b: number) => number;
}

const DEFAULT_SEGMENT_BYTES = 512 * 1024 * 1024;
const MAX_BUFFER_BYTES = 512 * 1024;
const MIN_BUFFER_BYTES = 8 * 1024;
const SHARED_BUFFER_BYTES = 8 * 1024 * 1024;
const MAX_BLOCKS_KEPT_OPEN = 8;
const SYMBOLS_PER_STEP = 16_384;
const SPOOL_FILE = 'series.tmp';

/**
 * Writes a block from chunks and from series whose labels are numbers. Symbols that no series has
 * are left out. After a failure of any call, `abort` it.
 */
export class BlockBuilder {
  private readonly ulid: string;
  private readonly fs: FileSystem;
  private readonly directory: string;
  private readonly temporary: string;
  private readonly limits: IndexLimits | undefined;
  private readonly chunks: ChunkWriter;
  private readonly spool: SeriesSpool;
  private readonly tally = new BlockTally();
  private state: 'building' | 'renamed' | 'done' = 'building';

  constructor(environment: BlockEnvironment, directory: string, options: BlockWriterOptions = {}) {
    const { segmentBytes = DEFAULT_SEGMENT_BYTES, concurrentBlocks = 1 } = options;
    if (!(segmentBytes > 0 && segmentBytes <= REFS_PER_SEGMENT)) {
      throw new TsdbError('INVALID_ARGUMENT', `segmentBytes is ${segmentBytes}; give 1 to 2^32`);
    }
    const share = Math.max(MIN_BUFFER_BYTES, SHARED_BUFFER_BYTES / concurrentBlocks);
    const buffering = {
      bufferBytes: Math.min(MAX_BUFFER_BYTES, share),
      keepOpen: concurrentBlocks <= MAX_BLOCKS_KEPT_OPEN,
    };
    this.fs = environment.fs;
    this.ulid = (environment.newUlid ?? newUlid)();
    this.directory = directory;
    this.temporary = join(directory, this.ulid + CREATION_SUFFIX);
    this.limits = options.limits;
    const chunksDirectory = join(this.temporary, CHUNKS_DIRECTORY);
    this.chunks = new ChunkWriter(this.fs, chunksDirectory, segmentBytes, buffering);
    this.spool = new SeriesSpool(this.fs, join(this.temporary, SPOOL_FILE), buffering);
    try {
      makeDirectories(this.fs, directory);
      this.fs.makeDirectory(this.temporary);
      this.fs.makeDirectory(chunksDirectory);
    } catch (error) {
      this.abort();
      throw error;
    }
  }

  /** Stores a chunk and returns its ref, for the next series. */
  writeChunk(chunk: Chunk): number {
    checkEncoding(chunk.encoding);
    this.tally.addChunk(chunk);
    return this.chunks.write(chunk);
  }

  /** Like `writeChunk`, for a record of another block, whose checksum is kept. */
  copyChunk(record: ChunkRecord): number {
    this.tally.addRecord(record);
    return this.chunks.copy(record);
  }

  /** Series come in label order, each with at least one chunk, in time order and apart. */
  addSeries(entry: SeriesEntry): void {
    this.spool.add(entry);
    this.tally.addSeries(entry);
  }

  /** On return the block is durable under its final name. With no series there is no block. */
  *finish(symbols: SymbolSource, template: MetaTemplate = {}): Task<BlockMeta | undefined> {
    try {
      if (this.tally.seriesCount === 0) return undefined;
      const indexBytes = yield* this.writeIndex(symbols);
      this.spool.remove();
      this.chunks.finish();
      yield;
      const meta = withFileListing(this.describe(template), this.chunks.segmentSizes, indexBytes);
      this.writeFile(TOMBSTONES_FILE, encodeTombstones(new Map()));
      this.writeFile(META_FILE, encodeBlockMeta(meta));
      this.publish();
      return meta;
    } finally {
      this.abort();
    }
  }

  /** Removes what was written, unless the block is finished. It never throws. */
  abort(): void {
    if (this.state === 'done') return;
    const isRenamed = this.state === 'renamed';
    this.state = 'done';
    try {
      this.chunks.close();
      this.spool.close();
      if (isRenamed) {
        this.fs.rename(join(this.directory, this.ulid), this.temporary);
        // The final name could come back after a crash, and must not find its files gone.
        this.fs.syncDirectory(this.directory);
      }
      this.fs.remove(this.temporary);
    } catch {
      // The caller is reporting the first failure, and the next open clears what is left.
    }
  }

  /** Returns the size of the file. */
  private *writeIndex(symbols: SymbolSource): Task<number> {
    const refs = yield* this.spool.usedSymbols();
    const renumbered = new Uint32Array((refs.at(-1) ?? 0) + 1);
    if (symbols.compareSymbols !== undefined) refs.sort(symbols.compareSymbols);

    const file = this.fs.create(join(this.temporary, INDEX_FILE));
    try {
      const index = new IndexWriter(file, this.limits);
      // Prometheus's own indexes start with the empty string, which names the list of all series.
      index.addSymbol(new Uint8Array(0));
      let count = 1;
      for (const ref of refs) {
        const bytes = symbols.symbolBytes(ref);
        if (bytes.length === 0) continue;
        index.addSymbol(bytes);
        renumbered[ref] = count++;
        if (count % SYMBOLS_PER_STEP === 0) yield;
      }
      yield* this.spool.replay(renumbered, (entry) => index.addSeries(entry));
      yield* index.finish();
      file.sync();
      return file.size;
    } finally {
      file.close();
    }
  }

  private describe(template: MetaTemplate): BlockMeta {
    const { ulid, tally } = this;
    const { minTime = tally.minTime, maxTime = tally.maxTime } = template;
    if (!(Number.isSafeInteger(minTime) && Number.isSafeInteger(maxTime) && minTime <= maxTime)) {
      throw new TsdbError('INVALID_ARGUMENT', `a block cannot run from ${minTime} to ${maxTime}`);
    }
    const compaction = { level: 1, sources: [ulid], ...template.compaction };
    const own = { ulid, minTime, maxTime, stats: tally.stats(), compaction, version: META_VERSION };
    // The first spread sets the order of the keys, and the last one their values.
    return { ...own, ...template, ...own };
  }

  private writeFile(name: string, bytes: Uint8Array): void {
    const file = this.fs.create(join(this.temporary, name));
    try {
      file.write(bytes);
      file.sync();
    } finally {
      file.close();
    }
  }

  private publish(): void {
    this.fs.syncDirectory(join(this.temporary, CHUNKS_DIRECTORY));
    this.fs.syncDirectory(this.temporary);
    this.fs.rename(this.temporary, join(this.directory, this.ulid));
    this.state = 'renamed';
    this.fs.syncDirectory(this.directory);
    this.state = 'done';
  }
}
