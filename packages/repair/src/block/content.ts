import type { BlockStats } from '@sediment-tsdb/block';
import { Encoding, isHistogramEncoding } from '@sediment-tsdb/chunkenc';
import { type DecodedChunk, FIVE_MINUTES_MS } from '../chunk-content.js';

const HOUR_MS = 3_600_000;

/** What a block was seen to hold, to set against its meta.json. */
export class Content {
  series = 0;
  chunks = 0;
  floats = 0;
  histograms = 0;
  minTime: number = Infinity;
  /** Inclusive. */
  maxTime: number = -Infinity;
  /** Chunks in an unknown encoding, whose samples are not counted. */
  unknownChunks = 0;
  private isDownsampled = false;
  private hourlyVotes = 0;

  get samples(): number {
    return this.floats + this.histograms;
  }

  /** Thanos downsamples to five minutes or an hour, which the distance of the windows tells apart. */
  get resolution(): number {
    if (!this.isDownsampled) return 0;
    return this.hourlyVotes > 0 ? HOUR_MS : FIVE_MINUTES_MS;
  }

  addChunk(chunk: DecodedChunk): void {
    this.addRange(chunk.minTime, chunk.maxTime);
    if (isHistogramEncoding(chunk.encoding)) this.histograms += chunk.samples;
    else this.floats += chunk.samples;
    this.isDownsampled ||= chunk.encoding === Encoding.downsampled;
    this.hourlyVotes += chunk.hourlyVotes;
  }

  addUnknownChunk(minTime: number, maxTime: number): void {
    this.addRange(minTime, maxTime);
    this.unknownChunks++;
  }

  /** The counts that are known. */
  stats(): BlockStats {
    const { samples, floats, histograms } = this;
    return {
      ...(this.unknownChunks === 0 && {
        numSamples: samples,
        numFloatSamples: floats,
        numHistogramSamples: histograms,
      }),
      numSeries: this.series,
      numChunks: this.chunks,
    };
  }

  private addRange(minTime: number, maxTime: number): void {
    this.chunks++;
    this.minTime = Math.min(this.minTime, minTime);
    this.maxTime = Math.max(this.maxTime, maxTime);
  }
}
