import type { SeriesReader } from '@sediment-tsdb/block';
import { locate, TsdbError } from '@sediment-tsdb/bytes';
import {
  type Aggregate,
  aggregateChunk,
  coversAll,
  Encoding,
  type Interval,
} from '@sediment-tsdb/chunkenc';
import { SeriesEntry } from '@sediment-tsdb/index';
import { type LabelList, type Matcher, matchesAll } from '@sediment-tsdb/labels';
import { hasVisibleEnd, type Piece } from './piece.js';
import { decode } from './series.js';

/** What a query asks of every source. */
export interface Request {
  readonly range: Interval;
  readonly expiries: readonly { readonly matchers: readonly Matcher[]; readonly before: number }[];
  /** `labels` reads no chunk, and `newest` only those that may hold the last sample. */
  readonly reads: 'labels' | 'samples' | 'newest';
  /** The part of downsampled chunks to read. */
  readonly aggregate?: Aggregate;
}

/**
 * Walks the chosen series of one block or head view, passing over those with nothing to show. It
 * copies all it needs of a series at once, so nothing borrowed is held across a pause.
 */
export class Cursor {
  labels: LabelList = [];
  pieces: Piece[] = [];

  private readonly reader: Omit<SeriesReader, 'select'>;
  private readonly ids: Uint32Array;
  private readonly origin: string;
  private readonly request: Request;
  private readonly entry = new SeriesEntry();
  private position = 0;

  constructor(
    reader: Omit<SeriesReader, 'select'>,
    ids: Uint32Array,
    origin: string,
    request: Request,
  ) {
    this.reader = reader;
    this.ids = ids;
    this.origin = origin;
    this.request = request;
  }

  /** Moves to the next series. False at the end. */
  advance(): boolean {
    while (this.position < this.ids.length) if (this.load(this.ids[this.position++])) return true;
    return false;
  }

  private load(id: number): boolean {
    const { reader, entry } = this;
    reader.readSeries(id, entry);
    const labels = new Array<string>(entry.symbolCount);
    for (let i = 0; i < labels.length; i++) labels[i] = reader.symbol(entry.symbols[i]);
    this.labels = labels;
    this.pieces = [];

    const range = this.visibleRange();
    const deleted = reader.deletions(id);
    const { reads } = this.request;
    let newestSeen = -Infinity;
    // Newest first, so that older chunks can be left unread when only the last sample is wanted.
    for (let i = entry.chunkCount - 1; i >= 0; i--) {
      const from = Math.max(entry.minTimes[i], range.minTime);
      const to = Math.min(entry.maxTimes[i], range.maxTime);
      if (from > to || to < newestSeen || coversAll(deleted, from, to)) continue;
      if (reads === 'labels') return true;
      const piece = this.readPiece(i, range, deleted);
      if (piece === undefined || !(hasVisibleEnd(piece) || decode([piece]).length > 0)) continue;
      this.pieces.push(piece);
      if (reads === 'newest') newestSeen = Math.max(newestSeen, from);
    }
    this.pieces.reverse();
    return this.pieces.length > 0;
  }

  private visibleRange(): Interval {
    let { range } = this.request;
    for (const { matchers, before } of this.request.expiries) {
      if (before > range.minTime && matchesAll(matchers, this.labels))
        range = { ...range, minTime: before };
    }
    return range;
  }

  private readPiece(
    index: number,
    range: Interval,
    deleted: readonly Interval[],
  ): Piece | undefined {
    const { entry, origin } = this;
    const { aggregate } = this.request;
    const stored = this.reader.readChunk(entry.chunkRefs[index]);
    let chunk: typeof stored | undefined = stored;
    if (stored.encoding === Encoding.downsampled) {
      if (aggregate === undefined) {
        const reason =
          'a downsampled chunk (encoding 255) is in a block whose meta.json gives no resolution';
        throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file: origin });
      }
      try {
        chunk = aggregateChunk(stored, aggregate);
      } catch (error) {
        throw locate(error, origin);
      }
    }
    if (chunk === undefined) return undefined;
    // Buffer copies small arrays into a shared pool, which is far cheaper than an allocation each.
    const data = Buffer.from(chunk.data);
    const minTime = entry.minTimes[index];
    const maxTime = entry.maxTimes[index];
    return { encoding: chunk.encoding, data, minTime, maxTime, range, deleted, origin };
  }
}
