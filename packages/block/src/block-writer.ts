import { compareUtf8, encodeUtf8, type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { TimedChunk } from '@sediment-tsdb/chunkenc';
import { SeriesEntry } from '@sediment-tsdb/index';
import { compareLabelLists, formatLabels, type LabelList } from '@sediment-tsdb/labels';
import { BlockBuilder, type BlockWriterOptions, type MetaTemplate } from './block-builder.js';
import type { BlockEnvironment } from './block-directory.js';
import type { BlockMeta } from './block-meta.js';

/**
 * Writes one block into a data directory, under a temporary name until it is finished. Chunks go to
 * disk as they come; only the distinct label strings stay in memory. A call that fails aborts it.
 */
export class BlockWriter {
  private readonly builder: BlockBuilder;
  private readonly symbolRefs = new Map<string, number>();
  private readonly entry = new SeriesEntry();
  private previous: LabelList | undefined = undefined;
  private isClosed = false;

  constructor(environment: BlockEnvironment, directory: string, options?: BlockWriterOptions) {
    this.builder = new BlockBuilder(environment, directory, options);
  }

  /**
   * Series come in label order, and their chunks in time order and apart from each other. A series
   * with no chunks is left out.
   */
  addSeries(labels: LabelList, chunks: Iterable<TimedChunk>): void {
    this.checkOpen();
    const { entry } = this;
    try {
      this.checkLabels(labels);
      entry.clear();
      let previousEnd = -Infinity;
      for (const chunk of chunks) {
        const { minTime, maxTime } = chunk;
        const isWhole = Number.isSafeInteger(minTime) && Number.isSafeInteger(maxTime);
        if (!(isWhole && minTime > previousEnd && maxTime >= minTime)) {
          throw invalid(labels, `its chunk from ${minTime} to ${maxTime} is out of time order`);
        }
        entry.addChunk(minTime, maxTime, this.builder.writeChunk(chunk));
        previousEnd = maxTime;
      }
      if (entry.chunkCount === 0) return;
      for (const symbol of labels) entry.addSymbol(this.intern(symbol));
      this.builder.addSeries(entry);
    } catch (error) {
      this.abort();
      throw error;
    }
  }

  /** On return the block is durable under its final name. With no series there is no block. */
  *finish(template?: MetaTemplate): Task<BlockMeta | undefined> {
    this.checkOpen();
    this.isClosed = true;
    const symbols = [...this.symbolRefs.keys()];
    const source = {
      symbolBytes: (ref: number) => encodeUtf8(symbols[ref]),
      compareSymbols: (a: number, b: number) => compareUtf8(symbols[a], symbols[b]),
    };
    return yield* this.builder.finish(source, template);
  }

  /** Removes what was written, unless the block is finished. It never throws. */
  abort(): void {
    this.isClosed = true;
    this.builder.abort();
  }

  private intern(symbol: string): number {
    let ref = this.symbolRefs.get(symbol);
    if (ref === undefined) {
      ref = this.symbolRefs.size;
      this.symbolRefs.set(symbol, ref);
    }
    return ref;
  }

  private checkLabels(labels: LabelList): void {
    if (this.previous !== undefined && compareLabelLists(this.previous, labels) >= 0) {
      throw invalid(labels, `it does not sort after ${formatLabels(this.previous)}`);
    }
    this.previous = labels.slice();
  }

  private checkOpen(): void {
    if (this.isClosed) throw new TsdbError('CLOSED', 'the block was finished or aborted');
  }
}

function invalid(labels: LabelList, reason: string): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', `cannot write ${formatLabels(labels)}: ${reason}`);
}
