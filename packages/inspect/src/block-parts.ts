import { dirname, join } from 'node:path';
import { ChunkReader, type ReadOptions } from '@sediment-tsdb/block';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { ReadableFile } from '@sediment-tsdb/fs';
import { IndexReader, SeriesEntry } from '@sediment-tsdb/index';
import { fromLabelList, type Labels, type Matcher } from '@sediment-tsdb/labels';
import type { Inspection } from './inspection.js';

const NO_IDS: Uint32Array = new Uint32Array(0);

/** An index and the chunks beside it. Unlike a `Block`, it needs no other file to be sound. */
export class BlockParts {
  readonly directory: string;
  readonly index: IndexReader;
  /** The series that `read` read last. */
  readonly entry: SeriesEntry = new SeriesEntry();
  readonly file: ReadableFile;
  private readonly inspection: Inspection;
  private chunkReader: ChunkReader | undefined;

  /** `path` is a block or an index file. Gives `undefined` if the index cannot be opened. */
  static open(inspection: Inspection, path: string): BlockParts | undefined {
    return inspection.attempt(() => BlockParts.openOrThrow(inspection, path));
  }

  static openOrThrow(inspection: Inspection, path: string): BlockParts {
    const { fs } = inspection;
    const indexPath = fs.stat(path)?.isDirectory ? join(path, 'index') : path;
    if (fs.stat(indexPath) === undefined) {
      throw new TsdbError('CORRUPTION', 'the file is missing', { file: indexPath });
    }
    const file = fs.map(indexPath);
    try {
      return new BlockParts(inspection, file, new IndexReader(file));
    } catch (error) {
      file.close();
      throw error;
    }
  }

  private constructor(inspection: Inspection, file: ReadableFile, index: IndexReader) {
    this.inspection = inspection;
    this.directory = dirname(file.path);
    this.file = file;
    this.index = index;
  }

  /** Call it once. */
  openChunks(options?: ReadOptions): ChunkReader | undefined {
    const { inspection, directory } = this;
    this.chunkReader = inspection.attempt(() => new ChunkReader(inspection.fs, directory, options));
    return this.chunkReader;
  }

  /** 0 if the symbol table is damaged. */
  countSymbols(): number {
    return this.inspection.attempt(() => this.index.symbolCount) ?? 0;
  }

  select(matchers: readonly Matcher[]): Uint32Array {
    return this.inspection.attempt(() => this.index.select(matchers)) ?? NO_IDS;
  }

  /** Fills `entry`, or reports why it cannot. */
  read(id: number): boolean {
    try {
      this.index.readSeries(id, this.entry);
      return true;
    } catch (error) {
      this.inspection.report(error);
      return false;
    }
  }

  /** The labels of `entry`. */
  labels(): Labels {
    const refs = this.entry.symbols.subarray(0, this.entry.symbolCount);
    return fromLabelList(Array.from(refs, (ref) => this.index.symbol(ref)));
  }

  close(): void {
    this.chunkReader?.close();
    this.file.close();
  }
}
