import { encodeChunks, SampleBuffer, sampleCount, type TimedChunk } from '@sediment-tsdb/chunkenc';
import { fromLabelList, type LabelList } from '@sediment-tsdb/labels';
import { checkKeys } from '../arguments.js';
import type { Samples, Time, TimeScale } from '../time-scale.js';
import { decodePieces, isWhole, overlappingGroups, type Piece } from './piece.js';

export interface SamplesOptions {
  /**
   * Gives views of memory that the query's next such call overwrites, instead of new arrays. That
   * halves the time of a scan of many short series.
   */
  readonly reuse?: boolean;
}

/** What the series of one query share. */
export interface QueryContext {
  readonly scale: TimeScale;
  /** The memory for `reuse`. */
  lent?: SampleBuffer;
}

/** One result of a query. It has at least one sample, and stays usable after the query ends. */
export interface Series<T extends Time = number> {
  readonly labels: Record<string, string>;
  /** The labels as name, value, name, value, in the order of the index. */
  readonly labelList: LabelList;
  /** All of its samples, in new arrays that the caller owns. */
  samples(options?: SamplesOptions): Samples<T>;
  /** The same samples a few thousand at a time, so that a long series takes little memory. */
  batches(options?: SamplesOptions): Iterable<Samples<T>>;
  /**
   * The same samples compressed, oldest first, with times in the stored unit. Only a chunk that
   * overlaps another, a deletion or an end of the range is decoded to get there.
   */
  chunks(): TimedChunk[];
}

const SAMPLES_PER_BATCH = 8192;

/** Serves every decoding that fits, so that a small result costs two allocations. */
const scratch = new SampleBuffer(2 * SAMPLES_PER_BATCH);

export class StoredSeries implements Series<Time> {
  readonly labels: Record<string, string>;
  readonly #labelList: LabelList;
  readonly #pieces: readonly Piece[];
  readonly #context: QueryContext;

  /** `pieces` are sorted by their start. */
  constructor(labelList: LabelList, pieces: readonly Piece[], context: QueryContext) {
    this.labels = fromLabelList(labelList);
    this.#labelList = labelList;
    this.#pieces = pieces;
    this.#context = context;
  }

  get labelList(): LabelList {
    return this.#labelList;
  }

  samples(options?: SamplesOptions): Samples<Time> {
    return this.#read(this.#pieces, options);
  }

  *batches(options?: SamplesOptions): Generator<Samples<Time>> {
    let batch: Piece[] = [];
    const groups = [...overlappingGroups(this.#pieces)];
    for (const group of groups) {
      batch = batch.concat(group);
      if (countSamples(batch) < SAMPLES_PER_BATCH && group !== groups.at(-1)) continue;
      const samples = this.#read(batch, options);
      batch = [];
      if (samples.values.length > 0) yield samples;
    }
  }

  chunks(): TimedChunk[] {
    return [...overlappingGroups(this.#pieces)].flatMap((group) => {
      if (group.length > 1 || !isWhole(group[0])) return encodeChunks(decode(group));
      const [{ encoding, data, minTime, maxTime }] = group;
      return [{ encoding, data, minTime, maxTime }];
    });
  }

  #read(pieces: readonly Piece[], options: SamplesOptions | undefined): Samples<Time> {
    const context = this.#context;
    if (options?.reuse !== true) {
      if (options !== undefined) checkKeys('option', options, ['reuse']);
      return context.scale.fromStoredSamples(decode(pieces).toSamples());
    }
    context.lent ??= new SampleBuffer(countSamples(pieces));
    decodePieces(pieces, context.lent);
    return context.scale.fromStoredSamples(context.lent.view());
  }
}

/** The stored samples, visible or not. */
export function countSamples(pieces: readonly Piece[]): number {
  let count = 0;
  for (const piece of pieces) count += sampleCount(piece);
  return count;
}

/** The visible samples, valid until the next call. */
export function decode(pieces: readonly Piece[]): SampleBuffer {
  const count = countSamples(pieces);
  const buffer = count <= scratch.timestamps.length ? scratch : new SampleBuffer(count);
  decodePieces(pieces, buffer);
  return buffer;
}
