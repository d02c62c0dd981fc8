import { type Histogram, SampleBuffer } from '@sediment-tsdb/chunkenc';
import type { Metadata } from '@sediment-tsdb/db';
import {
  compressBody,
  encodeLabels,
  METRIC_TYPES,
  MessageWriter,
  type WireExemplar,
  WriteRequestWriter,
  writeHistogram,
} from '@sediment-tsdb/remote';

export type Version = '1.0' | '2.0';

export interface TestSeries {
  readonly labels: readonly string[];
  readonly samples?: readonly [time: number, value: number | 'stale' | Histogram, start?: number][];
  readonly exemplars?: readonly WireExemplar[];
  readonly metadata?: Metadata;
}

const CONTENT_TYPES: Readonly<Record<Version, string>> = {
  '1.0': 'application/x-protobuf',
  '2.0': 'application/x-protobuf;proto=io.prometheus.write.v2.Request',
};

export function write(url: string, version: Version, series: TestSeries[]): Promise<Response> {
  return postMessage(url, version, encodeWrite(version, series));
}

export function postMessage(url: string, version: Version, message: Uint8Array): Promise<Response> {
  const headers = { 'content-type': CONTENT_TYPES[version], 'content-encoding': 'snappy' };
  return fetch(`${url}/api/v1/write`, { method: 'POST', headers, body: compressBody(message) });
}

/** Samples, histograms and exemplars. */
export function writtenCounts({ headers }: Response): number[] {
  return ['Samples', 'Histograms', 'Exemplars'].map((kind) =>
    Number(headers.get(`X-Prometheus-Remote-Write-${kind}-Written`) ?? Number.NaN),
  );
}

export function encodeWrite(version: Version, series: readonly TestSeries[]): Uint8Array {
  return version === '1.0' ? encodeVersion1(series) : encodeVersion2(series);
}

function encodeVersion1(series: readonly TestSeries[]): Uint8Array {
  const writer = new WriteRequestWriter();
  for (const { labels, samples = [], exemplars = [], metadata } of series) {
    const buffer = new SampleBuffer();
    for (const [time, value] of samples) {
      if (value === 'stale') buffer.pushStale(time);
      else if (typeof value === 'number') buffer.push(time, value);
      else buffer.pushHistogram(time, value);
    }
    writer.addSamples(encodeLabels(labels), buffer);
    for (const exemplar of exemplars) writer.addExemplar(encodeLabels(labels), exemplar);
    if (metadata) writer.addMetadata({ metric: labels[1], ...metadata });
  }
  return writer.finish();
}

/** The symbols go last, which protobuf allows and no receiver may rule out. */
function encodeVersion2(series: readonly TestSeries[]): Uint8Array {
  const writer = new MessageWriter();
  const symbols = new Map([['', 0]]);
  const refOf = (text: string): number => {
    if (!symbols.has(text)) symbols.set(text, symbols.size);
    return symbols.get(text) as number;
  };
  const nest = (field: number, fill: () => void): void => {
    const start = writer.enter(field);
    fill();
    writer.leave(start);
  };
  for (const { labels, samples = [], exemplars = [], metadata } of series) {
    nest(5, () => {
      writer.writePackedVarint(1, labels.map(refOf));
      for (const [time, value, start = 0] of samples) {
        if (typeof value === 'object') {
          writeHistogram(writer, 3, time, value);
          continue;
        }
        nest(2, () => {
          if (value === 'stale') writer.doubleBits(1, 0x7ff00000, 2);
          else writer.writeDoubleField(1, value);
          writer.writeVarintField(2, time);
          writer.writeVarintField(3, start);
        });
      }
      for (const exemplar of exemplars) {
        nest(4, () => {
          for (const text of exemplar.labels) writer.writeVarintField(1, refOf(text));
          writer.writeDoubleField(2, exemplar.value);
          writer.writeVarintField(3, exemplar.timestamp);
        });
      }
      nest(5, () => {
        writer.writeVarintField(1, METRIC_TYPES.indexOf(metadata?.type ?? 'unknown'));
        writer.writeVarintField(3, refOf(metadata?.help ?? ''));
        writer.writeVarintField(4, refOf(metadata?.unit ?? ''));
      });
    });
  }
  for (const text of symbols.keys()) writer.writeStringField(4, text);
  return writer.take();
}
