import type { Samples } from '@sediment-tsdb/chunkenc';
import type { LabelList } from '@sediment-tsdb/labels';
import type { FormatWriter, LossTally } from './format-writer.js';
import { TextBuffer } from './text-buffer.js';

export const LINE_FEED = 10;
export const SPACE = 32;

/** A format with a line for each sample, in which the text of a series is made once. */
export abstract class LineWriter implements FormatWriter {
  protected readonly out: TextBuffer = new TextBuffer();
  protected readonly losses: LossTally;
  protected series: Uint8Array = new Uint8Array(0);

  constructor(losses: LossTally) {
    this.losses = losses;
  }

  get hasChunks(): boolean {
    return this.out.hasChunks;
  }

  startSeries(labels: LabelList): void {
    this.series = Buffer.from(this.seriesText(labels));
  }

  take(last: boolean): Uint8Array[] {
    return this.out.take(last);
  }

  recycle(chunk: Uint8Array): void {
    this.out.recycle(chunk);
  }

  abstract write(samples: Samples, start: number, end: number): number;

  protected abstract seriesText(labels: LabelList): string;
}

/** The labels other than the metric name, as `name=value` with commas between. */
export function joinLabels(
  labels: LabelList,
  format: (name: string, value: string) => string,
): string {
  const pairs: string[] = [];
  for (let i = 0; i < labels.length; i += 2) {
    if (labels[i] !== '__name__') pairs.push(format(labels[i], labels[i + 1]));
  }
  return pairs.join(',');
}

export function isClassicMetricName(name: string): boolean {
  return /^[a-zA-Z_:][\w:]*$/.test(name);
}

export function isClassicLabelName(name: string): boolean {
  return /^[a-zA-Z_]\w*$/.test(name);
}

/** A JSON object with its keys in label order, which an object would not keep for keys like "1". */
export function labelsToJson(labels: LabelList): string {
  const pairs: string[] = [];
  for (let i = 0; i < labels.length; i += 2)
    pairs.push(`${JSON.stringify(labels[i])}:${JSON.stringify(labels[i + 1])}`);
  return `{${pairs.join(',')}}`;
}
