import type { Progress, Task } from '@sediment-tsdb/bytes';
import type { FloatEncoding } from '@sediment-tsdb/chunkenc';
import type { BlockTargets } from './block-targets.js';
import { SampleMerger } from './sample-merger.js';
import { SeriesChunks } from './series-chunks.js';
import { compareLabels, type SeriesCursor } from './series-cursor.js';

/** The work between two pauses, counted in chunks copied. */
const WORK_PER_STEP = 8192;
const WORK_PER_DECODED_CHUNK = 32;

/** Joins the sources' series by their labels, and copies every chunk that can stay as it is. */
export class SeriesMerger {
  /** Those that have series left. */
  private readonly cursors: SeriesCursor[];
  /** The positions of the cursors that are at the current series. */
  private readonly members: Uint32Array;
  private memberCount = 0;
  private readonly targets: BlockTargets;
  private readonly chunks = new SeriesChunks();
  private readonly sampleMerger: SampleMerger;
  private readonly total: number;
  private done = 0;
  private work = 0;

  constructor(cursors: SeriesCursor[], targets: BlockTargets, floatEncoding?: FloatEncoding) {
    this.total = cursors.reduce((sum, cursor) => sum + cursor.seriesCount, 0);
    this.cursors = cursors.filter((cursor) => cursor.advance());
    this.members = new Uint32Array(cursors.length);
    this.targets = targets;
    this.sampleMerger = new SampleMerger(this.chunks, targets, floatEncoding);
  }

  *run(): Task {
    const { chunks } = this;
    while (this.cursors.length > 0) {
      this.startSeries();
      for (let first = this.copyFrom(0); first < chunks.count; first = this.copyFrom(first)) {
        if (this.work >= WORK_PER_STEP) {
          yield this.pause();
          continue;
        }
        const end = chunks.endOfOverlap(first);
        yield* this.sampleMerger.merge(first, end);
        this.work += (end - first) * WORK_PER_DECODED_CHUNK;
        first = end;
      }
      this.endSeries();
      if (this.work >= WORK_PER_STEP) yield this.pause();
    }
  }

  private pause(): Progress {
    this.work = 0;
    return { stage: 'merge', done: this.done, total: this.total };
  }

  private startSeries(): void {
    const { cursors, members, chunks, targets } = this;
    let count = 1;
    members[0] = 0;
    for (let i = 1; i < cursors.length; i++) {
      const order = compareLabels(cursors[i].entry, cursors[members[0]].entry);
      if (order < 0) count = 0;
      if (order <= 0) members[count++] = i;
    }
    this.memberCount = count;
    targets.startSeries(cursors[members[0]].entry);
    chunks.count = 0;
    for (let i = 0; i < count; i++) chunks.add(cursors[members[i]], targets);
    chunks.arrange();
    this.work += cursors.length;
  }

  /** Copies chunks until one needs decoding or a pause is due, and returns the position reached. */
  private copyFrom(first: number): number {
    const { chunks, targets } = this;
    let at = first;
    for (; at < chunks.count && this.work < WORK_PER_STEP; at++, this.work++) {
      const minTime = chunks.minTime(at);
      const maxTime = chunks.maxTime(at);
      if (at + 1 < chunks.count && chunks.minTime(at + 1) <= maxTime) break;
      if (chunks.isPartlyDeleted(at) || !targets.holds(minTime, maxTime)) break;
      targets.copyChunk(chunks.cursor(at).source, chunks.ref(at), minTime, maxTime);
    }
    return at;
  }

  private endSeries(): void {
    const { cursors, members } = this;
    this.targets.endSeries();
    this.done += this.memberCount;
    for (let i = this.memberCount - 1; i >= 0; i--) {
      if (!cursors[members[i]].advance()) cursors.splice(members[i], 1);
    }
  }
}
