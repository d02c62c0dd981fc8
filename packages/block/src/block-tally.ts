import { type Chunk, Encoding, isHistogramEncoding, sampleCount } from '@sediment-tsdb/chunkenc';
import type { SeriesEntry } from '@sediment-tsdb/index';
import type { BlockStats } from './block-meta.js';
import { type ChunkRecord, chunkOf } from './chunk-reader.js';
import { CHECKSUM_BYTES } from './chunk-segment.js';

const XOR_COUNT_BYTES = 2;

/** The counts and the time range of what has gone into a block. */
export class BlockTally {
  minTime: number = Infinity;
  /** Exclusive. */
  maxTime: number = -Infinity;
  seriesCount = 0;
  private chunkCount = 0;
  private floatSamples = 0;
  private histogramSamples = 0;

  addChunk(chunk: Chunk): void {
    if (isHistogramEncoding(chunk.encoding)) this.histogramSamples += sampleCount(chunk);
    else this.floatSamples += sampleCount(chunk);
  }

  addRecord(record: ChunkRecord): void {
    const { bytes, dataStart, end } = record;
    const hasCount = dataStart + XOR_COUNT_BYTES + CHECKSUM_BYTES <= end;
    // Nearly every chunk is XOR, so its count is read without making a view of it.
    if (hasCount && bytes[dataStart - 1] === Encoding.xor) {
      this.floatSamples += (bytes[dataStart] << 8) | bytes[dataStart + 1];
    } else {
      this.addChunk(chunkOf(record));
    }
  }

  addSeries({ chunkCount, minTimes, maxTimes }: SeriesEntry): void {
    this.seriesCount++;
    this.chunkCount += chunkCount;
    this.minTime = Math.min(this.minTime, minTimes[0]);
    this.maxTime = Math.max(this.maxTime, maxTimes[chunkCount - 1] + 1);
  }

  stats(): BlockStats {
    const counts = {
      numSamples: this.floatSamples + this.histogramSamples,
      numFloatSamples: this.floatSamples,
      numHistogramSamples: this.histogramSamples,
      numSeries: this.seriesCount,
      numChunks: this.chunkCount,
    };
    return Object.fromEntries(Object.entries(counts).filter(([, count]) => count > 0));
  }
}
