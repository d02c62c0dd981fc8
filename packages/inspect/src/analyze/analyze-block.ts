import { join } from 'node:path';
import { type ChunkReader, listBlocks, readBlockMeta } from '@sediment-tsdb/block';
import { runTask, type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { SeriesEntry } from '@sediment-tsdb/index';
import { parseSelector } from '@sediment-tsdb/labels';
import { BlockParts } from '../block-parts.js';
import { identify, nameOf } from '../identify.js';
import { checkLimit, Inspection, ITEMS_PER_STEP, type ScanOptions } from '../inspection.js';
import { type ChunkAnalysis, ChunkTally } from './chunk-tally.js';
import { PairTally } from './pair-tally.js';
import { type Rankings, rank } from './rankings.js';

export interface AnalyzeOptions extends ScanOptions {
  /** The ULID of a block in the directory. Default: the block that was made last. */
  readonly block?: string;
  /** A selector. Default: all series. */
  readonly match?: string;
  /** The length of each list. Default: 20. */
  readonly limit?: number;
  /** Whether to read the chunks too. Default: no. */
  readonly extended?: boolean;
}

export interface BlockAnalysis extends Rankings {
  readonly ulid: string;
  readonly minTime: number;
  readonly maxTime: number;
  readonly totalSeries: number;
  /** All that follows is about these series. */
  readonly matchedSeries: number;
  readonly chunks?: ChunkAnalysis;
}

/** The characters of a ULID that hold its time. */
const ULID_TIME_LENGTH = 10;

/**
 * Churn and cardinality in one block, as `promtool tsdb analyze` counts them. `path` is a data
 * directory or a block. A block whose meta.json or index cannot be opened is always an error.
 */
export function analyzeBlock(path: string, options: AnalyzeOptions = {}): Promise<BlockAnalysis> {
  return runTask(analyze(new Inspection(options), path, options), options);
}

function* analyze(
  inspection: Inspection,
  path: string,
  { block, match, limit = 20, extended = false }: AnalyzeOptions,
): Task<BlockAnalysis> {
  checkLimit(limit);
  const matchers = match ? parseSelector(match) : [];
  const directory = findBlock(inspection, path, block);
  const { ulid, minTime, maxTime, stats } = readBlockMeta(inspection.fs, directory);
  const duration = maxTime - minTime;
  const parts = BlockParts.openOrThrow(inspection, directory);
  try {
    const { entry, index } = parts;
    const pairs = new PairTally(index.symbolCount);
    const ids = index.select(matchers);
    const chunks = extended ? parts.openChunks({ sequential: true }) : undefined;
    const tally = new ChunkTally();
    for (let done = 0; done < ids.length; done++) {
      if (done % ITEMS_PER_STEP === 0) yield { stage: 'analyze', done, total: ids.length };
      if (!parts.read(ids[done])) continue;
      const absence = Math.max(0, duration - lifetime(entry));
      for (let i = 0; i < entry.symbolCount; i += 2) {
        pairs.add(entry.symbols[i], entry.symbols[i + 1], absence);
      }
      if (chunks !== undefined) tallyChunks(inspection, chunks, entry, tally);
    }
    return {
      ulid,
      minTime,
      maxTime,
      totalSeries: stats.numSeries ?? 0,
      matchedSeries: ids.length,
      ...rank(index, pairs, duration, limit),
      chunks: chunks && tally.result(),
    };
  } finally {
    parts.close();
  }
}

function lifetime({ chunkCount, minTimes, maxTimes }: SeriesEntry): number {
  return chunkCount === 0 ? 0 : maxTimes[chunkCount - 1] - minTimes[0];
}

function tallyChunks(
  inspection: Inspection,
  chunks: ChunkReader,
  { chunkCount, chunkRefs }: SeriesEntry,
  tally: ChunkTally,
): void {
  for (let i = 0; i < chunkCount; i++) {
    try {
      tally.add(chunks.read(chunkRefs[i]));
    } catch (error) {
      inspection.report(chunks.locate(error, chunkRefs[i]));
    }
  }
}

function findBlock({ fs }: Inspection, path: string, wanted: string | undefined): string {
  const kind = identify(path, { fs });
  if (kind === 'block' && (!wanted || wanted === nameOf(path))) return path;
  const names = kind === 'directory' ? listBlocks(fs, path) : [];
  const lastTime = names.at(-1)?.slice(0, ULID_TIME_LENGTH) ?? '';
  const name = names.find((ulid) => (wanted ? ulid === wanted : ulid.startsWith(lastTime)));
  if (name !== undefined) return join(path, name);
  const reason = wanted
    ? `there is no block ${wanted} here. \`tsdb-cli list\` names the blocks.`
    : 'there is no block here. `tsdb-cli inspect --usage` also covers the log.';
  throw new TsdbError('IO', reason, { file: path });
}
