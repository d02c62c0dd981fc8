/**
 * Finds the series of a damaged block.
 *
 * An index says twice which series has which labels, so either the entries with their symbols or
 * the postings will do. Chunks are stored in the order of their series, so those of a lost entry
 * lie between those of its neighbours. Nothing is taken from bytes whose checksum is wrong.
 */
import type { Task } from '@sediment-tsdb/bytes';
import { SeriesEntry } from '@sediment-tsdb/index';
import { inspectChunk } from '../chunk-content.js';
import { count } from '../findings.js';
import type { ChunkFiles } from './chunk-files.js';
import { describeLabels, type IndexFile, type RawLabels } from './index-file.js';
import { labelsFromPostings } from './postings.js';
import type { Salvage } from './salvage.js';
import { orderLabels, scanSeries } from './series-scan.js';

export interface FoundSeries {
  readonly id: number;
  readonly offset: number;
  readonly labels: RawLabels;
  /** Its chunks, if its entry is lost. */
  readonly adopted?: SeriesEntry;
}

/** The chunks from that at `afterRef` up to `endRef`, whose series had ids between two others. */
interface Gap {
  readonly afterId: number;
  readonly endId: number;
  readonly afterRef: number;
  readonly endRef: number;
}

const SERIES_PER_STEP = 4096;

export function* findSeries(
  index: IndexFile | undefined,
  files: ChunkFiles,
  salvage: Salvage,
): Task<FoundSeries[]> {
  if (index === undefined) {
    const everything = { afterId: -1, endId: Infinity, afterRef: -1, endRef: Infinity };
    return yield* adoptChunks(everything, [], false, files, salvage);
  }
  const { found, unnamed, gaps } = yield* readEntries(index);
  const named = new Set(found.map(({ id }) => id));
  const listed = yield* labelsFromPostings(index, (id) => !named.has(id));
  for (const [id, offset] of unnamed) {
    const entry = new SeriesEntry();
    index.readSeries(offset, entry);
    const labels = orderLabels(listed.labels.get(id) ?? []);
    listed.labels.delete(id);
    if (labels.length > 0 && labels.length === entry.symbolCount)
      found.push({ id, offset, labels });
    else loseUnnamed(index.window.path, offset, entry, files, salvage);
    yield;
  }

  const lost = [...listed.labels]
    .map(([id, labels]) => ({ id, offset: id * index.alignment, labels: orderLabels(labels) }))
    .sort((a, b) => b.id - a.id);
  for (const gap of gaps) {
    const owners: FoundSeries[] = [];
    while ((lost.at(-1)?.id ?? Infinity) < gap.endId) {
      const series = lost.pop() as FoundSeries;
      if (series.id <= gap.afterId) continue;
      owners.push(series);
      salvage.unreadableSeries.push({
        file: index.window.path,
        offset: series.offset,
        series: describeLabels(series.labels),
        message: 'the entry of this series cannot be read',
      });
    }
    for (const series of yield* adoptChunks(gap, owners, listed.isComplete, files, salvage)) {
      found.push(series);
    }
  }
  return found;
}

function* readEntries(
  index: IndexFile,
): Task<{ found: FoundSeries[]; unnamed: Map<number, number>; gaps: Gap[] }> {
  const found: FoundSeries[] = [];
  const unnamed = new Map<number, number>();
  const gaps: Gap[] = [];
  let [afterId, afterRef, isInGap] = [-1, -1, false];
  for (const scanned of scanSeries(index)) {
    if (scanned === undefined || found.length % SERIES_PER_STEP === 0) yield;
    isInGap ||= scanned?.kind === 'unreadable';
    if (scanned?.kind !== 'series') continue;
    const { id, offset, entry } = scanned;
    const labels = orderLabels(index.labelsOf(entry) ?? []);
    if (labels.length > 0) found.push({ id, offset, labels });
    else unnamed.set(id, offset);
    if (entry.chunkCount === 0) continue;
    if (isInGap) gaps.push({ afterId, endId: id, afterRef, endRef: entry.chunkRefs[0] });
    [afterId, afterRef, isInGap] = [id, entry.chunkRefs[entry.chunkCount - 1], false];
  }
  // A file that is cut between two series shows no unreadable bytes.
  gaps.push({ afterId, endId: Infinity, afterRef, endRef: Infinity });
  return { found, unnamed, gaps };
}

/**
 * Gives the chunks of a gap to its series, if only one way of doing so is possible: time steps back
 * only from one series to the next, so there must be exactly as many ascending runs as series.
 */
function* adoptChunks(
  gap: Gap,
  owners: readonly FoundSeries[],
  areLabelsComplete: boolean,
  files: ChunkFiles,
  { content, losses }: Salvage,
): Task<FoundSeries[]> {
  const runs: SeriesEntry[] = [];
  const all = { minTime: Infinity, maxTime: -Infinity, samples: 0 };
  let [chunkCount, runEnd, isWhole] = [0, Infinity, true];
  let firstRef: number | undefined;
  for (const walked of files.walk(gap.afterRef, gap.endRef)) {
    yield;
    const ref = typeof walked === 'object' ? walked.ref : walked;
    if (ref === undefined) continue;
    const chunk = typeof walked === 'object' ? inspectChunk(walked) : undefined;
    // Behind a neighbour's damaged chunk, the first of the gap may be damaged too.
    isWhole &&= chunk !== undefined && !('reason' in chunk);
    if (ref === gap.afterRef) continue;
    firstRef ??= ref;
    if (chunk === undefined || 'reason' in chunk) {
      if (chunk?.isUnknown) content.unknownChunks++;
      continue;
    }
    if (chunk.samples === 0) continue;
    if (chunk.minTime <= runEnd && runs.length <= owners.length) runs.push(new SeriesEntry());
    if (runs.length <= owners.length) runs.at(-1)?.addChunk(chunk.minTime, chunk.maxTime, ref);
    runEnd = chunk.maxTime;
    chunkCount++;
    all.minTime = Math.min(all.minTime, chunk.minTime);
    all.maxTime = Math.max(all.maxTime, chunk.maxTime);
    all.samples += chunk.samples;
  }
  if (isWhole && areLabelsComplete && runs.length === owners.length) {
    return owners.map((series, i) => ({ ...series, adopted: runs[i] }));
  }
  for (const { labels } of owners) {
    const message = 'all its samples in this block: nothing says which chunks are its own';
    losses.push({ file: files.directory, series: describeLabels(labels), message });
  }
  if (firstRef !== undefined) {
    const message = `${count(chunkCount, 'readable chunk')} that no series can be found for`;
    losses.push({ ...files.placeOf(firstRef), ...(chunkCount > 0 && all), message });
  }
  return [];
}

function loseUnnamed(
  file: string,
  offset: number,
  { chunkCount, minTimes, maxTimes, chunkRefs }: SeriesEntry,
  files: ChunkFiles,
  { content, losses }: Salvage,
): void {
  if (chunkCount === 0) return;
  let samples = 0;
  for (const ref of chunkRefs.subarray(0, chunkCount)) {
    const chunk = inspectChunk(files.read(ref));
    if (!('reason' in chunk)) samples += chunk.samples;
    else if (chunk.isUnknown) content.unknownChunks++;
  }
  const range = { minTime: minTimes[0], maxTime: maxTimes[chunkCount - 1] };
  losses.push({ file, offset, ...range, samples, message: 'a series whose labels are lost' });
}
