import { join } from 'node:path';
import { type BlockMeta, readBlockMeta, readTombstones } from '@sediment-tsdb/block';
import { treeSize } from '@sediment-tsdb/fs';
import type { IndexReader, IndexSection } from '@sediment-tsdb/index';
import { BlockParts } from './block-parts.js';
import { Inspection, type InspectOptions } from './inspection.js';

export interface NamedSize {
  readonly name: string;
  readonly bytes: number;
}

/** A part that is damaged is absent. */
export interface BlockDescription {
  readonly meta?: BlockMeta;
  readonly sizeBytes: number;
  /** What is in the block's folder. */
  readonly files: readonly NamedSize[];
  /** Of the whole block, and of its chunks alone. Absent if meta.json counts no samples. */
  readonly bytesPerSample?: { readonly total: number; readonly chunks: number };
  /** How many series have a deleted interval. */
  readonly seriesWithTombstones?: number;
  readonly index?: IndexDescription;
}

/** A count from a damaged section is absent. */
export interface IndexDescription {
  readonly version: number;
  readonly sizeBytes: number;
  /** In file order. The header and the table of contents make up the rest of the size. */
  readonly sections: readonly IndexSection[];
  readonly symbols?: number;
  readonly series?: number;
  /** The label with the most values comes first. */
  readonly labels?: readonly LabelSummary[];
}

export interface LabelSummary {
  readonly name: string;
  readonly values: number;
  readonly valueBytes: number;
}

/** What a block says of itself, and where its bytes are. It reads no series and no chunk. */
export function describeBlock(directory: string, options?: InspectOptions): BlockDescription {
  const inspection = new Inspection(options);
  const { fs } = inspection;
  const meta = inspection.attempt(() => readBlockMeta(fs, directory));
  const files = listSizes(inspection, directory);
  const sizeBytes = sumBytes(files);
  const chunkBytes = sumBytes(files.filter(({ name }) => name === 'chunks'));
  const samples = meta?.stats.numSamples;
  return {
    meta,
    sizeBytes,
    files,
    bytesPerSample: samples
      ? { total: sizeBytes / samples, chunks: chunkBytes / samples }
      : undefined,
    seriesWithTombstones: inspection.attempt(() => readTombstones(fs, directory).size),
    index: describeIndex(directory, options),
  };
}

/** `path` is a block or an index file. Gives `undefined` if it has no sound table of contents. */
export function describeIndex(
  path: string,
  options?: InspectOptions,
): IndexDescription | undefined {
  const inspection = new Inspection(options);
  const parts = BlockParts.open(inspection, path);
  if (parts === undefined) return undefined;
  try {
    const { index } = parts;
    return {
      version: index.version,
      sizeBytes: parts.file.size,
      sections: index.sections.filter(({ sizeBytes }) => sizeBytes > 0),
      symbols: inspection.attempt(() => index.symbolCount),
      series: inspection.attempt(() => index.allPostings().length),
      labels: inspection.attempt(() => summarizeLabels(index)),
    };
  } finally {
    parts.close();
  }
}

/** The entries of a folder, each with all that is under it. */
export function listSizes(inspection: Inspection, directory: string): NamedSize[] {
  return inspection.list(directory).map((name) => ({
    name,
    bytes: inspection.attempt(() => treeSize(inspection.fs, join(directory, name))) ?? 0,
  }));
}

export function sumBytes(items: readonly { readonly bytes: number }[]): number {
  return items.reduce((sum, { bytes }) => sum + bytes, 0);
}

function summarizeLabels(index: IndexReader): LabelSummary[] {
  const labels = index.labelNames().map((name) => {
    const values = index.labelValues(name);
    const valueBytes = values.reduce((sum, value) => sum + Buffer.byteLength(value), 0);
    return { name, values: values.length, valueBytes };
  });
  return labels.sort((a, b) => b.values - a.values);
}
