import {
  BlockBuilder,
  type BlockEnvironment,
  type BlockMeta,
  type BlockWriterOptions,
  type MergeSource,
  type MetaTemplate,
  type SymbolSource,
} from '@sediment-tsdb/block';
import { hasCode, type Task } from '@sediment-tsdb/bytes';
import type { Interval, TimedChunk } from '@sediment-tsdb/chunkenc';
import { SeriesEntry } from '@sediment-tsdb/index';
import { locateChunk } from './source-errors.js';

/** A block to write, and the times of the samples that belong in it, both ends included. */
export interface Target extends Interval {
  readonly meta: MetaTemplate;
}

/**
 * The blocks that a merge writes side by side. It takes the chunks of each series in order of time,
 * and starts a block with its first chunk.
 */
export class BlockTargets {
  /** In order of time, and apart. */
  readonly list: readonly Target[];
  private readonly builders: (BlockBuilder | undefined)[];
  private readonly newBuilder: () => BlockBuilder;
  /** The current series, with the chunks that it has in the `current` block. */
  private readonly entry = new SeriesEntry();
  private current: BlockBuilder | undefined = undefined;

  constructor(
    environment: BlockEnvironment,
    directory: string,
    list: readonly Target[],
    { limits, segmentBytes }: BlockWriterOptions,
  ) {
    const options = { limits, segmentBytes, concurrentBlocks: list.length };
    this.list = list;
    this.builders = list.map(() => undefined);
    this.newBuilder = () => new BlockBuilder(environment, directory, options);
  }

  /** The first target that reaches `time` or lies after it, or the number of targets. */
  find(time: number): number {
    let low = 0;
    for (let high = this.list.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.list[middle].maxTime < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  overlaps(minTime: number, maxTime: number): boolean {
    const target = this.find(minTime);
    return target < this.list.length && this.list[target].minTime <= maxTime;
  }

  /** Whether all of a chunk, which `overlaps` some target, belongs in one. */
  holds(minTime: number, maxTime: number): boolean {
    const target = this.list[this.find(minTime)];
    return target.minTime <= minTime && maxTime <= target.maxTime;
  }

  startSeries({ symbols, symbolCount }: SeriesEntry): void {
    this.entry.clear();
    for (let i = 0; i < symbolCount; i++) this.entry.addSymbol(symbols[i]);
  }

  writeChunk(chunk: TimedChunk): void {
    const ref = this.builderAt(chunk.minTime).writeChunk(chunk);
    this.entry.addChunk(chunk.minTime, chunk.maxTime, ref);
  }

  /** Moves a chunk without decoding it. */
  copyChunk(source: MergeSource, sourceRef: number, minTime: number, maxTime: number): void {
    const builder = this.builderAt(minTime);
    const segments = source.chunkSegments;
    try {
      const ref = segments
        ? builder.copyChunk(segments.readRecord(sourceRef))
        : builder.writeChunk(source.readChunk(sourceRef));
      this.entry.addChunk(minTime, maxTime, ref);
    } catch (error) {
      // Counting the samples reads the chunk's header, which may be damaged.
      throw hasCode(error, 'IO') ? error : locateChunk(error, source, sourceRef);
    }
  }

  endSeries(): void {
    this.current?.addSeries(this.entry);
    this.current = undefined;
    this.entry.chunkCount = 0;
  }

  /** Finishes the blocks that have samples, oldest first. */
  *finish(symbols: SymbolSource): Task<BlockMeta[]> {
    const written: BlockMeta[] = [];
    for (const [position, target] of this.list.entries()) {
      const builder = this.builders[position];
      if (builder === undefined) continue;
      yield { stage: 'index', done: position, total: this.list.length };
      const meta = yield* builder.finish(symbols, target.meta);
      if (meta !== undefined) written.push(meta);
      this.builders[position] = undefined;
    }
    return written;
  }

  /** Removes the blocks that are not finished. */
  abort(): void {
    for (const builder of this.builders) builder?.abort();
  }

  private builderAt(time: number): BlockBuilder {
    const target = this.find(time);
    this.builders[target] ??= this.newBuilder();
    const builder = this.builders[target];
    if (builder !== this.current) {
      this.endSeries();
      this.current = builder;
    }
    return builder;
  }
}
