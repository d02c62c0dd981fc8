import type { Task } from '@sediment-tsdb/bytes';
import type { TimedChunk } from '@sediment-tsdb/chunkenc';
import { SeriesEntry } from '@sediment-tsdb/index';
import { type DecodedChunk, inspectChunk, mergeChunks } from '../chunk-content.js';
import type { Finding, Loss } from '../findings.js';
import type { ChunkFiles } from './chunk-files.js';
import { Content } from './content.js';
import { compareRawLabels, describeLabels, type IndexFile, type RawLabels } from './index-file.js';
import { type FoundSeries, findSeries } from './series-search.js';

/** Takes the series in label order. `ids` are those that it had in the old index. */
export type SeriesSink = (labels: RawLabels, chunks: TimedChunk[], ids: number[]) => void;

/** What can be kept of a damaged block, and what cannot. */
export interface Salvage {
  readonly content: Content;
  readonly losses: Loss[];
  /** The series whose entry is unreadable, as the postings name them. */
  readonly unreadableSeries: Finding[];
}

const CHUNKS_PER_STEP = 256;

/** Reads all that is readable in a block. With no `sink` it only finds out what that is. */
export function* salvageBlock(
  index: IndexFile | undefined,
  files: ChunkFiles,
  sink?: SeriesSink,
): Task<Salvage> {
  const salvage: Salvage = { content: new Content(), losses: [], unreadableSeries: [] };
  const found = yield* findSeries(index, files, salvage);
  found.sort((a, b) => compareRawLabels(a.labels, b.labels));
  const entry = new SeriesEntry();
  let work = 0;
  for (let first = 0, end = 1; first < found.length; first = end++) {
    const { labels } = found[first];
    while (end < found.length && compareRawLabels(found[end].labels, labels) === 0) end++;
    const same = found.slice(first, end);
    const readable = same.flatMap((series) => {
      if (series.adopted === undefined) index?.readSeries(series.offset, entry);
      return readChunks(series, series.adopted ?? entry, files, salvage);
    });
    const chunks = mergeChunks(readable, (dropped) => {
      salvage.losses.push({ file: files.directory, series: describeLabels(labels), ...dropped });
    });
    if (chunks.length > 0) {
      salvage.content.series++;
      for (const chunk of chunks) salvage.content.addChunk(withContent(chunk));
      const ids = same.map(({ id }) => id);
      sink?.(labels, chunks, ids);
    }
    work += 1 + readable.length;
    if (work < CHUNKS_PER_STEP) continue;
    work = 0;
    yield { stage: sink ? 'rewrite block' : 'salvage block', done: end, total: found.length };
  }
  return salvage;
}

function withContent(chunk: TimedChunk): DecodedChunk {
  return ('samples' in chunk ? chunk : inspectChunk(chunk)) as DecodedChunk;
}

function readChunks(
  { labels }: FoundSeries,
  { chunkCount, minTimes, maxTimes, chunkRefs }: SeriesEntry,
  files: ChunkFiles,
  { content, losses }: Salvage,
): DecodedChunk[] {
  const chunks: DecodedChunk[] = [];
  let lastLost = -2;
  for (let i = 0; i < chunkCount; i++) {
    const chunk = inspectChunk(files.read(chunkRefs[i]));
    if (!('reason' in chunk)) {
      chunks.push(chunk);
    } else if (chunk.isUnknown) {
      content.addUnknownChunk(minTimes[i], maxTimes[i]);
    } else {
      const loss: Loss = {
        ...files.placeOf(chunkRefs[i]),
        series: describeLabels(labels),
        minTime: minTimes[i],
        maxTime: maxTimes[i],
        message: `unreadable samples: ${chunk.reason}`,
      };
      // Neighbours in one file make one loss.
      const before = lastLost === i - 1 ? losses.at(-1) : undefined;
      if (before?.file !== loss.file) losses.push(loss);
      else losses[losses.length - 1] = { ...before, maxTime: loss.maxTime };
      lastLost = i;
    }
  }
  return chunks;
}
