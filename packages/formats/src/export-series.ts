import type { Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { type TaskOptions, TsdbError, throwIfAborted } from '@sediment-tsdb/bytes';
import type { Samples } from '@sediment-tsdb/chunkenc';
import { type LabelList, type Labels, toLabelList } from '@sediment-tsdb/labels';
import { checkOptions, EXPORT_RULES } from './check-options.js';
import { CsvWriter } from './write/csv-writer.js';
import { DumpWriter, SeriesJsonWriter } from './write/dump-writer.js';
import {
  type ExportFormat,
  type FormatWriter,
  type Loss,
  LossTally,
} from './write/format-writer.js';
import { JsonLinesWriter } from './write/json-lines-writer.js';
import { OpenMetricsWriter } from './write/openmetrics-writer.js';
import { ParquetWriter } from './write/parquet-writer.js';

/** What `db.select` gives. */
export interface ExportedSeries {
  readonly labels: Labels;
  /** The same labels, sorted. It saves sorting them again. */
  readonly labelList?: LabelList;
  samples(): Samples;
}

export interface ExportOptions extends TaskOptions {
  readonly format: ExportFormat;
}

export interface ExportResult {
  readonly series: number;
  /** Samples that were written. */
  readonly samples: number;
  /** What the format could not carry. Show these to whoever asked for the export. */
  readonly losses: readonly Loss[];
}

const SLICE_MS = 10;
const SAMPLES_PER_STEP = 1024;

const WRITERS: Record<ExportFormat, (losses: LossTally) => FormatWriter | Promise<FormatWriter>> = {
  csv: (losses) => new CsvWriter(losses),
  jsonl: (losses) => new JsonLinesWriter(losses),
  openmetrics: (losses) => new OpenMetricsWriter(losses, false),
  parquet: () => ParquetWriter.create(),
  dump: (losses) => new DumpWriter(losses),
  'dump-openmetrics': (losses) => new OpenMetricsWriter(losses, true),
  seriesjson: (losses) => new SeriesJsonWriter(losses),
};

/**
 * Writes series to a stream, as fast as the stream takes them. It resolves once every byte has been
 * written, and leaves the stream open. Progress counts samples, with a total of 0.
 */
export async function exportSeries(
  series: Iterable<ExportedSeries>,
  output: Writable,
  options: ExportOptions,
): Promise<ExportResult> {
  checkOptions({ ...options, format: options?.format ?? '' }, EXPORT_RULES);
  const { format, signal, onProgress } = options;
  throwIfAborted(signal);
  const losses = new LossTally();
  const writer = await WRITERS[format](losses);
  let seriesCount = 0;
  let sampleCount = 0;
  let sliceEnd = 0;
  const isDue = (): boolean => writer.hasChunks || performance.now() >= sliceEnd;
  const drain = async (): Promise<void> => {
    for (const chunk of writer.hasChunks ? writer.take(false) : []) {
      await write(output, chunk, signal);
      // Any stream but one to a descriptor may keep a chunk after it has called back.
      if ('fd' in output) writer.recycle?.(chunk);
    }
    if (performance.now() < sliceEnd) return;
    onProgress?.({ stage: 'export', done: sampleCount, total: 0 });
    // Standard output may call back at once, which alone would never let a signal in.
    await setImmediate();
    throwIfAborted(signal);
    sliceEnd = performance.now() + SLICE_MS;
  };

  for (const one of series) {
    writer.startSeries(one.labelList ?? toLabelList(one.labels));
    seriesCount++;
    const samples = format === 'seriesjson' ? undefined : one.samples();
    const length = samples?.timestamps.length ?? 0;
    for (let start = 0; start === 0 || start < length; start += SAMPLES_PER_STEP) {
      if (samples !== undefined && length > 0)
        sampleCount += writer.write(samples, start, Math.min(length, start + SAMPLES_PER_STEP));
      if (isDue()) await drain();
    }
  }
  for (const chunk of writer.take(true)) await write(output, chunk, signal);
  return { series: seriesCount, samples: sampleCount, losses: losses.list() };
}

async function write(
  output: Writable,
  chunk: Uint8Array,
  signal: AbortSignal | undefined,
): Promise<void> {
  throwIfAborted(signal);
  let settle: (cause?: Error | null) => void = () => {};
  const onAbort = (): void => settle();
  const onClose = (): void => settle(new Error('the stream was closed'));
  const onError = (error: Error): void => settle(error);
  const cause = await new Promise<Error | null | undefined>((resolve) => {
    settle = resolve;
    signal?.addEventListener('abort', onAbort);
    output.once('error', onError).once('close', onClose).write(chunk, resolve);
  });
  signal?.removeEventListener('abort', onAbort);
  output.off('close', onClose);
  throwIfAborted(signal);
  // After a failure the listener stays, for the error event that follows the callback.
  if (cause) throw new TsdbError('IO', `cannot write the output: ${cause.message}`, { cause });
  output.off('error', onError);
}
