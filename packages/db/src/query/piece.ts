import { locate } from '@sediment-tsdb/bytes';
import {
  decodeChunk,
  type Interval,
  keepSamples,
  overlapsAny,
  type SampleBuffer,
  sortSamples,
  type TimedChunk,
} from '@sediment-tsdb/chunkenc';

/** A chunk that a query has its own copy of, and what of it the query may see. */
export interface Piece extends TimedChunk {
  readonly range: Interval;
  readonly deleted: readonly Interval[];
  /** The folder that it came from. */
  readonly origin: string;
}

/** Whether the query sees every sample of the chunk. */
export function isWhole({ minTime, maxTime, range, deleted }: Piece): boolean {
  return (
    minTime >= range.minTime && maxTime <= range.maxTime && !overlapsAny(deleted, minTime, maxTime)
  );
}

/** Whether the chunk's first or last sample is visible, which is known without decoding. */
export function hasVisibleEnd({ minTime, maxTime, range, deleted }: Piece): boolean {
  const isVisible = (time: number): boolean =>
    time >= range.minTime && time <= range.maxTime && !overlapsAny(deleted, time, time);
  return isVisible(minTime) || isVisible(maxTime);
}

/** Fills `into` with the visible samples, oldest first and one for each time. */
export function decodePieces(pieces: readonly Piece[], into: SampleBuffer): void {
  into.truncate(0);
  let end = -Infinity;
  let needsSort = false;
  for (const piece of pieces) {
    const start = into.length;
    try {
      decodeChunk(piece, into);
    } catch (error) {
      throw locate(error, piece.origin);
    }
    if (!isWhole(piece)) keepSamples(into, start, piece.range, piece.deleted);
    needsSort ||= piece.minTime <= end;
    end = Math.max(end, piece.maxTime);
  }
  if (needsSort) sortSamples(into);
}

/** Splits pieces, which are sorted by their start, into groups that do not overlap each other. */
export function* overlappingGroups(pieces: readonly Piece[]): Generator<Piece[]> {
  for (let first = 0, next = 0; first < pieces.length; first = next) {
    let end = pieces[next++].maxTime;
    while (next < pieces.length && pieces[next].minTime <= end)
      end = Math.max(end, pieces[next++].maxTime);
    yield pieces.slice(first, next);
  }
}
