import { type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { SampleBuffer } from '@sediment-tsdb/chunkenc';
import type { LabelList } from '@sediment-tsdb/labels';
import type { Repeats } from './repeats.js';
import {
  lengthAt,
  PLAIN_RECORD_BYTES,
  readRecord,
  seriesAt,
  timestampAt,
} from './sample-record.js';

const MAX_BYTES = 2 ** 31 - 1;

/** As many records as memory allows, put in the order of a block by a counting sort. */
export class RecordBatch {
  /** The ranks of the series that have records, ascending. */
  present: Uint32Array = new Uint32Array(0);
  private readonly ranks: Uint32Array;
  /** By rank: first the number of records, and then where they end in `offsets`. */
  private readonly ends: Uint32Array;
  private bytes = new Uint8Array(0);
  private view = new DataView(this.bytes.buffer);
  private offsets = new Uint32Array(0);

  /** `ranks` gives each series id its place in label order. */
  constructor(ranks: Uint32Array) {
    this.ranks = ranks;
    this.ends = new Uint32Array(ranks.length);
  }

  /** Makes room once for the largest batch. Pages that are never touched cost nothing. */
  reserve(byteCount: number): void {
    if (byteCount <= this.bytes.length) return;
    if (byteCount > MAX_BYTES) {
      throw new TsdbError(
        'LIMIT_EXCEEDED',
        'one series has more than 2 GiB of samples in one block. Give a shorter --max-block-duration, or divide the input.',
      );
    }
    this.bytes = new Uint8Array(byteCount);
    this.view = new DataView(this.bytes.buffer);
    this.offsets = new Uint32Array(Math.ceil(byteCount / PLAIN_RECORD_BYTES));
  }

  *load(pieces: Iterable<Uint8Array>, byteCount: number): Task {
    const { ends } = this;
    this.reserve(byteCount);
    for (const rank of this.present) ends[rank] = 0;
    const present: number[] = [];
    let length = 0;
    for (const piece of pieces) {
      this.bytes.set(piece, length);
      this.count(length, length + piece.length, present);
      length += piece.length;
      yield;
    }
    this.present = Uint32Array.from(present).sort();
    let start = 0;
    for (const rank of this.present) {
      const count = ends[rank];
      ends[rank] = start;
      start += count;
    }
    this.place(length);
  }

  /** Fills `into` with the samples of `present[index]` in time order. Returns its record count. */
  readSeries(index: number, labels: LabelList, repeats: Repeats, into: SampleBuffer): number {
    const { view, ends, present } = this;
    const start = index === 0 ? 0 : ends[present[index - 1]];
    const offsets = this.offsets.subarray(start, ends[present[index]]);
    if (!this.isSorted(offsets)) {
      // The sort of a plain array is stable, and quick on rows that are newest first.
      offsets.set(Array.from(offsets).sort((a, b) => timestampAt(view, a) - timestampAt(view, b)));
    }
    into.truncate(0);
    let kept = offsets[0];
    for (let i = 1; i < offsets.length; i++) {
      const next = offsets[i];
      if (timestampAt(view, next) === timestampAt(view, kept)) {
        kept = repeats.settle(view, kept, next, labels);
      } else {
        readRecord(view, kept, into);
        kept = next;
      }
    }
    readRecord(view, kept, into);
    return offsets.length;
  }

  private count(start: number, end: number, present: number[]): void {
    const { view, ranks, ends } = this;
    for (let at = start; at < end; at += lengthAt(view, at)) {
      const rank = ranks[seriesAt(view, at)];
      if (ends[rank]++ === 0) present.push(rank);
    }
  }

  private place(length: number): void {
    const { view, ranks, ends, offsets } = this;
    for (let at = 0; at < length; at += lengthAt(view, at))
      offsets[ends[ranks[seriesAt(view, at)]]++] = at;
  }

  private isSorted(offsets: Uint32Array): boolean {
    const { view } = this;
    for (let i = 1; i < offsets.length; i++) {
      if (timestampAt(view, offsets[i]) < timestampAt(view, offsets[i - 1])) return false;
    }
    return true;
  }
}
