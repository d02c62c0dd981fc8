import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { Block, listBlocks, readLabels } from '@sediment-tsdb/block';
import { decodeChunk, formatFloat, SampleBuffer, type Samples } from '@sediment-tsdb/chunkenc';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { SeriesEntry } from '@sediment-tsdb/index';
import {
  compareLabelLists,
  formatLabels,
  fromLabelList,
  type LabelList,
  type Labels,
  toLabelList,
} from '@sediment-tsdb/labels';
import { type ExportedSeries, exportSeries } from '../export-series.js';
import type { ImportOptions } from '../read/import-options.js';
import { ReadContext } from '../read/read-context.js';
import { readAnyFormat } from '../read/read-input.js';
import type { ExportFormat, Loss } from '../write/format-writer.js';

export function streamOf(contents: string | Uint8Array, chunkBytes = 65_536): Readable {
  const bytes = Buffer.from(contents);
  const count = Math.ceil(bytes.length / chunkBytes);
  return Readable.from(
    Array.from({ length: count }, (_, i) => bytes.subarray(i * chunkBytes, (i + 1) * chunkBytes)),
  );
}

export interface Reading {
  /** `name{labels} value time`, in the order of the input. */
  readonly lines: string[];
  readonly choices: Record<string, string>;
  readonly warnings: string[];
}

/** What the readers make of an input, with no blocks written. */
export async function read(
  contents: string | Uint8Array,
  options: ImportOptions = {},
  reader = readAnyFormat,
): Promise<Reading> {
  const context = new ReadContext(options, undefined, Date.UTC(2040, 0));
  const names: string[] = [];
  const lines: string[] = [];
  const add = (series: number, timestamp: number, value: number): void => {
    const time = new Date(timestamp).toISOString().replace('.000', '');
    lines.push(`${names[series]} ${formatFloat(value)} ${time}`);
  };
  const seriesId = ({ __name__: name = '', ...rest }: Labels): number => {
    const named = toLabelList({ ...rest, __name__: name });
    const others = named.filter((_, i) => named[i - (i % 2)] !== '__name__');
    return names.push(name + (others.length > 0 ? formatLabels(others) : '')) - 1;
  };
  await reader(streamOf(contents), context, { seriesId, add, addDetailed: add });
  const choices = Object.fromEntries(context.choices.map(({ option, value }) => [option, value]));
  return { lines, choices, warnings: context.warnings };
}

export function seriesOf(labels: Labels, fill: (samples: SampleBuffer) => void): ExportedSeries {
  const buffer = new SampleBuffer();
  fill(buffer);
  return { labels, samples: () => buffer.toSamples() };
}

export async function exported(
  series: Iterable<ExportedSeries>,
  format: ExportFormat,
): Promise<{ bytes: Buffer; text: string; losses: Partial<Record<Loss['kind'], number>> }> {
  const chunks: Buffer[] = [];
  const output = new Writable({
    write(chunk: Buffer, _, done) {
      chunks.push(chunk);
      done();
    },
  });
  const { losses } = await exportSeries(series, output, { format });
  const bytes = Buffer.concat(chunks);
  return {
    bytes,
    text: bytes.toString(),
    losses: Object.fromEntries(losses.map(({ kind, count }) => [kind, count])),
  };
}

/** Every series of the blocks in a directory, which must not overlap. */
export function storedSeries(directory: string): ExportedSeries[] {
  const found = new Map<string, { labels: LabelList; samples: SampleBuffer }>();
  const blocks = listBlocks(diskFileSystem, directory).map((name) =>
    Block.open(diskFileSystem, join(directory, name)),
  );
  const entry = new SeriesEntry();
  for (const block of blocks.sort((a, b) => a.meta.minTime - b.meta.minTime)) {
    for (const id of block.select([])) {
      block.readSeries(id, entry);
      const labels = readLabels(block, entry);
      const series = found.get(formatLabels(labels)) ?? { labels, samples: new SampleBuffer() };
      found.set(formatLabels(labels), series);
      for (let i = 0; i < entry.chunkCount; i++)
        decodeChunk(block.readChunk(entry.chunkRefs[i]), series.samples);
    }
    block.close();
  }
  return [...found.values()]
    .sort((a, b) => compareLabelLists(a.labels, b.labels))
    .map(({ labels, samples }) => ({
      labels: fromLabelList(labels),
      samples: () => samples.toSamples(),
    }));
}

/** A form that compares values by their bits. */
export function exactly(series: readonly ExportedSeries[]): unknown[] {
  const bitsOf = ({ values }: Samples): bigint[] => [...new BigUint64Array(values.buffer)];
  return series.map((one) => ({
    ...one.samples(),
    labels: toLabelList(one.labels),
    values: bitsOf(one.samples()),
  }));
}
