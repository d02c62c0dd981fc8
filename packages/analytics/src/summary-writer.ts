/**
 * Writes summaries as blocks. New names sort differently from those of their sources, so the chunks
 * wait in a scratch file until all series are known:
 *
 *   (minTime varint | maxTime varint | length uvarint | XOR chunk)*
 */
import { join } from 'node:path';
import {
  type BlockEnvironment,
  type BlockMeta,
  BlockWriter,
  type MetaTemplate,
} from '@sediment-tsdb/block';
import { ByteReader, ByteWriter, type Task } from '@sediment-tsdb/bytes';
import { Encoding, encodeChunks, SampleBuffer, type TimedChunk } from '@sediment-tsdb/chunkenc';
import type { WritableFile } from '@sediment-tsdb/fs';
import { compareLabelLists, type LabelList } from '@sediment-tsdb/labels';
import { Field, type Summaries, stepStart } from './summaries.js';
import { addSuffix, type Column, suffixOf } from './summary-names.js';

export const SCRATCH_FILE = 'summaries.tmp';
const BUFFER_BYTES = 256 * 1024;
const SERIES_PER_PAUSE = 64;

export interface SummaryLayout {
  readonly columns: readonly Column[];
  readonly stepMs: number;
  /** Each aligned window of this length, in the stored unit, gets a block. Default: one for all. */
  readonly window?: number;
}

interface Entry {
  readonly labels: LabelList;
  readonly offset: number;
  readonly length: number;
}

/** What goes into one block. The times are those of its first and last step's start. */
interface Window {
  readonly entries: Entry[];
  minTime: number;
  maxTime: number;
}

export class SummaryWriter {
  private readonly environment: BlockEnvironment;
  private readonly directory: string;
  private readonly layout: SummaryLayout;
  private readonly suffixes: readonly string[];
  private readonly scratch: WritableFile;
  private readonly windows = new Map<number, Window>();
  private readonly samples = new SampleBuffer();
  private readonly buffer = new ByteWriter();

  constructor(environment: BlockEnvironment, directory: string, layout: SummaryLayout) {
    this.environment = environment;
    this.directory = directory;
    this.layout = layout;
    this.suffixes = layout.columns.map((column) => suffixOf(column, layout.stepMs));
    this.scratch = environment.fs.create(join(directory, SCRATCH_FILE));
  }

  /** Each series comes once, with one row a step. */
  add(source: LabelList, steps: Summaries): void {
    const { window: size, columns } = this.layout;
    const names = this.suffixes.map((suffix) => addSuffix(source, suffix));
    const keyOf = (row: number): number =>
      size === undefined ? 0 : stepStart(steps.get(row, Field.start), size);
    for (let from = 0, to = 0; from < steps.length; from = to) {
      const key = keyOf(from);
      while (to < steps.length && keyOf(to) === key) to++;
      const window = this.windows.get(key) ?? {
        entries: [],
        minTime: Infinity,
        maxTime: -Infinity,
      };
      this.windows.set(key, window);
      window.minTime = Math.min(window.minTime, steps.get(from, Field.start));
      window.maxTime = Math.max(window.maxTime, steps.get(to - 1, Field.start));
      for (const [index, column] of columns.entries()) {
        const offset = this.position();
        this.encode(steps, from, to, column);
        window.entries.push({ labels: names[index], offset, length: this.position() - offset });
      }
      if (this.buffer.length >= BUFFER_BYTES) this.drain();
    }
  }

  /** Writes the blocks, oldest first. `describe` is given the starts of the first and last step. */
  *finish(describe: (first: number, last: number) => MetaTemplate): Task<BlockMeta[]> {
    this.drain();
    const metas: BlockMeta[] = [];
    const scratch = this.environment.fs.open(this.scratch.path);
    try {
      for (const [, { entries, minTime, maxTime }] of [...this.windows].sort(([a], [b]) => a - b)) {
        entries.sort((a, b) => compareLabelLists(a.labels, b.labels));
        const writer = new BlockWriter(this.environment, this.directory);
        try {
          for (const [done, { labels, offset, length }] of entries.entries()) {
            writer.addSeries(labels, decodeRecords(scratch.read(offset, length)));
            if (done % SERIES_PER_PAUSE === 0)
              yield { stage: 'write', done, total: entries.length };
          }
          const meta = yield* writer.finish(describe(minTime, maxTime));
          if (meta !== undefined) metas.push(meta);
        } finally {
          writer.abort();
        }
      }
    } finally {
      scratch.close();
    }
    return metas;
  }

  /** The owner of the directory removes the scratch file. */
  close(): void {
    this.scratch.close();
  }

  private encode(steps: Summaries, from: number, to: number, { field, isOffset }: Column): void {
    const { samples, buffer } = this;
    samples.truncate(0);
    for (let row = from; row < to; row++) {
      const start = steps.get(row, Field.start);
      samples.push(start, isOffset ? steps.get(row, field) - start : steps.get(row, field));
    }
    for (const { minTime, maxTime, data } of encodeChunks(samples)) {
      buffer.varint(minTime);
      buffer.varint(maxTime);
      buffer.uvarint(data.length);
      buffer.bytes(data);
    }
  }

  private position(): number {
    return this.scratch.size + this.buffer.length;
  }

  private drain(): void {
    this.scratch.write(this.buffer.written());
    this.buffer.length = 0;
  }
}

function* decodeRecords(bytes: Uint8Array): Generator<TimedChunk> {
  const reader = new ByteReader(bytes);
  while (reader.remaining > 0) {
    const minTime = reader.varint();
    const maxTime = reader.varint();
    yield { encoding: Encoding.xor, minTime, maxTime, data: reader.bytes(reader.uvarint()) };
  }
}
