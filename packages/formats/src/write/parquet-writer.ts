import { isStaleMarker, type Samples } from '@sediment-tsdb/chunkenc';
import { type LabelList, labelValue } from '@sediment-tsdb/labels';
import type { ByteWriter, ParquetWriter as Encoder, SchemaElement } from 'hyparquet-writer';
import type { FormatWriter } from './format-writer.js';
import { histogramToJson } from './json-text.js';
import { labelsToJson } from './line-writer.js';

const ROWS_PER_GROUP = 50_000;
const TEXT = { type: 'BYTE_ARRAY', converted_type: 'UTF8' } as const;
const TIME = {
  type: 'INT64',
  converted_type: 'TIMESTAMP_MILLIS',
  logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
} as const;

/** The labels and the histogram are JSON. A row has a value, a histogram, or `stale` set. */
const COLUMNS: readonly SchemaElement[] = [
  { name: 'metric', repetition_type: 'REQUIRED', ...TEXT },
  { name: 'labels', repetition_type: 'REQUIRED', ...TEXT },
  { name: 'timestamp', repetition_type: 'REQUIRED', ...TIME },
  { name: 'value', repetition_type: 'OPTIONAL', type: 'DOUBLE' },
  { name: 'stale', repetition_type: 'REQUIRED', type: 'BOOLEAN' },
  { name: 'histogram', repetition_type: 'OPTIONAL', ...TEXT },
  { name: 'start_time', repetition_type: 'OPTIONAL', ...TIME },
];

/** A row for each sample, written a row group at a time. */
export class ParquetWriter implements FormatWriter {
  private readonly bytes: ByteWriter;
  private readonly encoder: Encoder;
  private columns: unknown[][] = COLUMNS.map(() => []);
  private metric = '';
  private labels = '';

  static async create(): Promise<ParquetWriter> {
    return new ParquetWriter(await import('hyparquet-writer'));
  }

  private constructor(library: typeof import('hyparquet-writer')) {
    this.bytes = new library.ByteWriter();
    const schema = [{ name: 'root', num_children: COLUMNS.length }, ...COLUMNS];
    this.encoder = new library.ParquetWriter({ writer: this.bytes, schema });
  }

  get hasChunks(): boolean {
    return this.columns[0].length >= ROWS_PER_GROUP;
  }

  startSeries(labels: LabelList): void {
    this.metric = labelValue(labels, '__name__');
    this.labels = labelsToJson(labels);
  }

  write(
    { timestamps, values, histograms, startTimes }: Samples,
    start: number,
    end: number,
  ): number {
    const [metrics, labels, times, numbers, stales, texts, starts] = this.columns;
    for (let i = start; i < end; i++) {
      const histogram = histograms?.[i];
      const stale = isStaleMarker(values, i);
      metrics.push(this.metric);
      labels.push(this.labels);
      times.push(BigInt(timestamps[i]));
      numbers.push(stale || histogram !== undefined ? null : values[i]);
      stales.push(stale);
      texts.push(stale || histogram === undefined ? null : histogramToJson(histogram));
      starts.push(startTimes?.[i] ? BigInt(startTimes[i]) : null);
    }
    return end - start;
  }

  take(last: boolean): Uint8Array[] {
    const columnData = COLUMNS.map(({ name }, index) => ({ name, data: this.columns[index] }));
    this.encoder.write({ columnData, rowGroupSize: 2 * ROWS_PER_GROUP });
    this.columns = COLUMNS.map(() => []);
    if (last) this.encoder.finish();
    const chunk = this.bytes.getBytes().slice();
    // The offset in the file, which the footer needs, is counted apart from this index.
    this.bytes.index = 0;
    return [chunk];
  }
}
