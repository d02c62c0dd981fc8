import type { Task } from '@sediment-tsdb/bytes';
import { decodeChunk, type Interval, keepSamples, SampleBuffer } from '@sediment-tsdb/chunkenc';
import type { FileSystem } from '@sediment-tsdb/fs';
import { count, type Finding, type Loss, noFindings } from '../findings.js';
import type { Mend, Workspace } from '../workspace.js';
import type { HeadState } from './examine-head.js';
import { type HeadChunk, listHeadFiles, readHeadChunks } from './head-chunks.js';
import { readLog } from './log-entries.js';
import { type BlockingOptions, SampleBlocks } from './sample-blocks.js';
import { SeriesBook } from './series-book.js';

/** A chunk, and how many of its samples have not been met in the log. */
interface Candidate extends Interval {
  readonly place: string;
  unmatched: number;
  /** The time of the last one that was met. */
  matchedThrough: number;
}

/** By ref, in order of time. */
type Candidates = Map<number, Candidate[]>;

const RECORDS_PER_STEP = 64;

/**
 * Sets chunks_head aside, for the next open to rebuild from the log. First, the chunks with samples
 * that the log no longer has go into blocks.
 */
export function* planHeadChunksMend(
  fs: FileSystem,
  head: HeadState,
  hasLostBlocks: boolean,
  options: BlockingOptions,
): Task<Mend | undefined> {
  const { chunksDirectory: file } = head;
  const paths = listHeadFiles(fs, file);
  if (paths.length === 0) return undefined;
  // A chunk from before a whole log was flushed. If its block is gone, that may have been meant.
  const oldest = hasLostBlocks || head.main.isDamaged ? head.flushedBefore : head.main.start;
  const { ordered, late, losses } = yield* listCandidates(fs, head, oldest);
  yield* matchWithLog(ordered, head);
  const wanted = [...ordered.values()].flat().filter(({ unmatched }) => unmatched > 0);
  const recovered = wanted.reduce((sum, { unmatched }) => sum + unmatched, 0);

  const actions: Finding[] = [];
  if (recovered > 0) {
    const what = `${count(recovered, 'sample')} that the log has lost`;
    actions.push({
      file,
      message: `save ${count(wanted.length, 'chunk')} in a block, with ${what}`,
    });
  }
  if (late.length > 0) {
    actions.push({
      file,
      message: `save ${count(late.length, 'chunk')} of late samples in a block`,
    });
    losses.push({ file, message: 'late samples that were flushed and then deleted may return' });
  }
  actions.push({ file, message: 'set the files aside: the next open rebuilds them from the log' });
  const places = new Set([...wanted.map(({ place }) => place), ...late]);
  return {
    actions,
    losses,
    *apply(workspace) {
      if (places.size > 0) {
        const save = (scratch: string): Task =>
          saveChunks(workspace, scratch, head, places, options);
        yield* workspace.withScratch(workspace.directory, save);
      }
      // Newest first: Prometheus skips the log up to a series' last chunk, whatever came before it.
      for (const path of paths.toReversed()) yield* workspace.setAside(path);
    },
  };
}

function placeOf({ file, offset }: HeadChunk): string {
  return `${offset} ${file}`;
}

function* listCandidates(
  fs: FileSystem,
  { chunksDirectory, book, floor, main, late }: HeadState,
  oldest: number,
): Task<{ ordered: Candidates; late: string[]; losses: Loss[] }> {
  const found = { ordered: new Map() as Candidates, late: [] as string[] };
  const losses: Loss[] = [];
  const samples = new SampleBuffer();
  yield* readHeadChunks(fs, chunksDirectory, noFindings(), (chunk) => {
    const { seriesRef, isLate, minTime, maxTime, file, offset } = chunk;
    // Late chunks outlive the log that was flushed, and may have been deleted from the blocks since.
    if (isLate ? late.losses.length === 0 : maxTime < oldest) return;
    const series = book.numberOf(seriesRef);
    if (series !== undefined && !isLate && book.wasEvicted(series)) return;
    const { length } = decodeAbove(chunk, floor, samples);
    if (series !== undefined && isLate) {
      // Late chunks overlap, so counting cannot tell which of them the log still has.
      found.late.push(placeOf(chunk));
    } else if (series !== undefined) {
      const candidate = { minTime, maxTime, unmatched: length, matchedThrough: -Infinity };
      if (!found.ordered.has(seriesRef)) found.ordered.set(seriesRef, []);
      found.ordered.get(seriesRef)?.push({ ...candidate, place: placeOf(chunk) });
    } else if (main.losses.length > 0 && !main.orphans.has(seriesRef)) {
      const message = `a chunk of the series with ref ${seriesRef}, whose labels are lost`;
      losses.push({ file, offset, minTime, maxTime, samples: length, message });
    }
  });
  for (const list of found.ordered.values()) list.sort((a, b) => a.minTime - b.minTime);
  return { ...found, losses };
}

function* matchWithLog(candidates: Candidates, { main, floor }: HeadState): Task {
  if (candidates.size === 0) return;
  let records = 0;
  for (const entry of readLog(main.log)) {
    if (++records % RECORDS_PER_STEP === 0) yield;
    if (entry.kind !== 'samples') continue;
    const { refs, samples } = entry.batch;
    for (let i = 0; i < samples.length; i++) {
      const time = samples.timestamps[i];
      const list = time < floor ? undefined : candidates.get(refs[i]);
      if (list !== undefined) matchSample(list, time);
    }
  }
}

function matchSample(list: readonly Candidate[], time: number): void {
  let low = 0;
  for (let high = list.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (list[middle].maxTime < time) low = middle + 1;
    else high = middle;
  }
  const candidate = list[low];
  if (candidate === undefined || time < candidate.minTime || time <= candidate.matchedThrough)
    return;
  candidate.matchedThrough = time;
  candidate.unmatched--;
}

function decodeAbove(chunk: HeadChunk, floor: number, samples: SampleBuffer): SampleBuffer {
  samples.truncate(0);
  decodeChunk(chunk, samples);
  if (!chunk.isLate) keepSamples(samples, 0, { minTime: floor, maxTime: Infinity }, []);
  return samples;
}

function* saveChunks(
  workspace: Workspace,
  scratch: string,
  head: HeadState,
  places: ReadonlySet<string>,
  options: BlockingOptions,
): Task {
  const { book } = head;
  const blocks = new SampleBlocks(workspace, scratch, options);
  try {
    yield* addAllSeries(head, blocks);
    const samples = new SampleBuffer();
    const reading = readHeadChunks(workspace.fs, head.chunksDirectory, noFindings(), (chunk) => {
      if (!places.has(placeOf(chunk))) return;
      const series = book.numberOf(chunk.seriesRef) as number;
      decodeAbove(chunk, head.floor, samples);
      const deleted = chunk.isLate ? [] : book.askedDeletionsOf(series);
      keepSamples(samples, 0, { minTime: -Infinity, maxTime: Infinity }, deleted);
      for (let i = 0; i < samples.length; i++) blocks.addSample(series, samples, i);
    });
    for (const progress of reading) {
      yield progress;
      if (blocks.isFull) yield* blocks.spill();
    }
    yield* blocks.publish([...places].map((place) => parseInt(place, 10)).join());
  } finally {
    blocks.close();
  }
}

/** Numbers the series as the book does. */
function* addAllSeries({ main }: HeadState, blocks: SampleBlocks): Task {
  const book = new SeriesBook();
  for (const entry of readLog(main.log)) {
    for (const series of entry.kind === 'series' ? entry.series : []) {
      if (book.name(series)) blocks.addSeries(series.labels);
    }
    yield;
  }
}
