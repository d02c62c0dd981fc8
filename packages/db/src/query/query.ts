import { join } from 'node:path';
import { resolutionOf } from '@sediment-tsdb/block';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { CHUNKS_HEAD } from '@sediment-tsdb/head';
import { compareLabelLists, type LabelList, type Matcher } from '@sediment-tsdb/labels';
import type { SharedBlock } from '../block-set.js';
import type { Store } from '../store.js';
import { Cursor, type Request } from './cursor.js';
import type { Piece } from './piece.js';

/** Where a query looks. */
export interface Sources {
  readonly blocks: readonly SharedBlock[];
  readonly head: boolean;
}

/** The blocks of one resolution that reach into the range, and for raw samples the head. */
export function sourcesFor(store: Store, range: Interval, resolution = 0): Sources {
  const blocks = store.blocks.live.filter(
    ({ block: { meta } }) =>
      meta.minTime <= range.maxTime &&
      meta.maxTime > range.minTime &&
      resolutionOf(meta) === resolution,
  );
  return { blocks, head: resolution === 0 };
}

/** Merges the series that match any selector, in label order, as the sources are at its making. */
export class Query {
  labels: LabelList = [];
  /** The chunks of the current series, sorted by their start. */
  pieces: Piece[] = [];

  private readonly releases: (() => void)[] = [];
  /** The cursors that stand on a series that has not been given out. */
  private waiting: Cursor[] = [];
  /** The cursors that must move before the next series is chosen. */
  private spent: Cursor[] = [];

  constructor(
    store: Store,
    sources: Sources,
    selectors: readonly (readonly Matcher[])[],
    request: Request,
  ) {
    try {
      for (const matchers of selectors) {
        for (const shared of sources.blocks) {
          const reader = shared.block.snapshot();
          const ids = reader.select(matchers);
          if (ids.length === 0) continue;
          shared.retain();
          this.releases.push(() => shared.release());
          this.spent.push(new Cursor(reader, ids, shared.block.directory, request));
        }
        for (const view of sources.head ? store.head.select(matchers, request.range) : []) {
          this.releases.push(() => view.close());
          this.spent.push(
            new Cursor(view, view.sortedIds(), join(store.directory, CHUNKS_HEAD), request),
          );
        }
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Moves to the next series. False at the end. */
  advance(): boolean {
    for (const cursor of this.spent) if (cursor.advance()) this.waiting.push(cursor);
    if (this.waiting.length === 0) return false;

    const later: Cursor[] = [];
    let first: Cursor[] = [];
    for (const cursor of this.waiting) {
      const order = first.length === 0 ? 0 : compareLabelLists(cursor.labels, first[0].labels);
      if (order < 0) {
        later.push(...first);
        first = [];
      }
      (order > 0 ? later : first).push(cursor);
    }
    this.waiting = later;
    this.spent = first;
    this.labels = first[0].labels;
    this.pieces = first.length === 1 ? first[0].pieces : first.flatMap((cursor) => cursor.pieces);
    if (this.pieces.length > 1) this.pieces.sort((a, b) => a.minTime - b.minTime);
    return true;
  }

  /** Lets go of the sources. Closing twice is no error. */
  close(): void {
    this.waiting = [];
    this.spent = [];
    for (const release of this.releases.splice(0)) release();
  }
}
