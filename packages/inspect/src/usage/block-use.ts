import type { ChunkReader } from '@sediment-tsdb/block';
import type { Task } from '@sediment-tsdb/bytes';
import { sampleCount } from '@sediment-tsdb/chunkenc';
import type { IndexReader, SeriesEntry } from '@sediment-tsdb/index';
import { BlockParts } from '../block-parts.js';
import { nameOf } from '../identify.js';
import { type Inspection, ITEMS_PER_STEP } from '../inspection.js';
import type { Account, Ledger } from './ledger.js';

const POSTING_BYTES = 4;
const CHECKSUM_BYTES = 4;
/** About what a distinct text costs besides its bytes: a postings list's frame, and table rows. */
const TEXT_OVERHEAD_BYTES = 16;

/**
 * Charges each series of a block for its chunks, its entry in the index, and its place in postings
 * lists. The rest of the index is spent on distinct texts, and falls on the series that use them.
 * Returns the bytes charged.
 */
export function* chargeBlock(
  inspection: Inspection,
  directory: string,
  ledger: Ledger,
): Task<number> {
  const parts = BlockParts.open(inspection, directory);
  if (parts === undefined) return 0;
  try {
    const { index, entry } = parts;
    const stage = nameOf(directory);
    const ids = parts.select([]);
    const { isSound, textCosts, textBytes } = yield* shareTexts(parts, ids);
    const chunks = parts.openChunks({ sequential: true });
    const names = ids.length > 0 ? index.labelNames() : [];
    for (const name of names) ledger.labelNames.add(name);
    const seriesEnd = index.toc.series + sectionBytes(index, 'series');

    let charged = textBytes;
    for (let i = 0; i < ids.length; i++) {
      if (i % ITEMS_PER_STEP === 0) yield { stage, done: i, total: ids.length };
      if (!isSound[i] || !parts.read(ids[i])) continue;
      const account = ledger.account(labelOf(index, entry, ledger.label));
      const end = i + 1 < ids.length ? index.seriesOffset(ids[i + 1]) : seriesEnd;
      const entryBytes = Math.min(end, seriesEnd) - index.seriesOffset(ids[i]);
      const ownBytes = entryBytes + postingBytes(entry);
      account.seriesHere++;
      account.indexBytes += ownBytes;
      for (let j = 0; j < entry.symbolCount; j++) account.indexBytes += textCosts[entry.symbols[j]];
      charged += ownBytes + (chunks ? chargeChunks(inspection, chunks, entry, account) : 0);
    }
    ledger.closePart();
    return charged;
  } finally {
    parts.close();
  }
}

interface TextShares {
  /** For each of the ids, whether its entry can be read. */
  readonly isSound: Uint8Array;
  /** For each symbol, the bytes that one use of it costs. */
  readonly textCosts: Float64Array;
  readonly textBytes: number;
}

function* shareTexts(parts: BlockParts, ids: Uint32Array): Task<TextShares> {
  const { index, entry } = parts;
  const uses = new Float64Array(parts.countSymbols());
  const isSound = new Uint8Array(ids.length);
  let bytes = index.sections.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  bytes -= sectionBytes(index, 'series');
  for (let i = 0; i < ids.length; i++) {
    if (i % ITEMS_PER_STEP === 0) yield;
    if (!parts.read(ids[i])) continue;
    isSound[i] = 1;
    bytes -= postingBytes(entry);
    for (let j = 0; j < entry.symbolCount; j++) uses[entry.symbols[j]]++;
  }
  const weights = uses.map((count, ref) =>
    count === 0 ? 0 : index.symbolBytes(ref).length + TEXT_OVERHEAD_BYTES,
  );
  const totalWeight = weights.reduce((sum, weight) => sum + weight, 0);
  const textBytes = totalWeight === 0 ? 0 : Math.max(0, bytes);
  const textCosts = weights.map((weight, ref) =>
    weight === 0 ? 0 : (textBytes * weight) / totalWeight / uses[ref],
  );
  return { isSound, textCosts, textBytes };
}

function chargeChunks(
  inspection: Inspection,
  chunks: ChunkReader,
  { chunkCount, chunkRefs }: SeriesEntry,
  account: Account,
): number {
  let charged = 0;
  for (let i = 0; i < chunkCount; i++) {
    try {
      const { bytes, start, dataStart, end } = chunks.readRecord(chunkRefs[i]);
      const data = bytes.subarray(dataStart, end - CHECKSUM_BYTES);
      account.samples += sampleCount({ encoding: bytes[dataStart - 1], data });
      charged += end - start;
    } catch (error) {
      inspection.report(chunks.locate(error, chunkRefs[i]));
    }
  }
  account.chunkBytes += charged;
  return charged;
}

/** A series is in the list of each of its labels, and in the list of all. */
function postingBytes({ symbolCount }: SeriesEntry): number {
  return POSTING_BYTES * (symbolCount / 2 + 1);
}

function sectionBytes(index: IndexReader, name: string): number {
  return index.sections.find((section) => section.name === name)?.sizeBytes ?? 0;
}

function labelOf(index: IndexReader, { symbols, symbolCount }: SeriesEntry, name: string): string {
  for (let i = 0; i < symbolCount; i += 2) {
    if (index.symbol(symbols[i]) === name) return index.symbol(symbols[i + 1]);
  }
  return '';
}
