import { isStaleMarker, type Samples } from '@sediment-tsdb/chunkenc';
import type { LabelList } from '@sediment-tsdb/labels';
import { NAN_HIGH_BITS, NAN_LOW_BITS } from '../store/sample-record.js';
import { histogramToJson, numberToJson } from './json-text.js';
import { LineWriter, labelsToJson } from './line-writer.js';

/**
 * The format that loses nothing.
 *
 *   {"labels":{...},"timestampMs":1[,"startTimeMs":1],"value":2[,"stale":true|,"bits":"hex"]}
 *   {"labels":{...},"timestampMs":1[,"startTimeMs":1],"histogram":{...}}
 */
export class JsonLinesWriter extends LineWriter {
  write(samples: Samples, start: number, end: number): number {
    const { out, series } = this;
    const { timestamps, values, histograms, startTimes } = samples;
    for (let i = start; i < end; i++) {
      out.start(series);
      out.integer(timestamps[i]);
      if (startTimes !== undefined && startTimes[i] !== 0) {
        out.ascii(',"startTimeMs":');
        out.integer(startTimes[i]);
      }
      const histogram = histograms?.[i];
      if (histogram !== undefined) {
        out.text(`,"histogram":${histogramToJson(histogram)}`);
      } else {
        const value = values[i];
        out.ascii(',"value":');
        if (value > 0 && value < 1e6) out.float(value);
        else out.ascii(numberToJson(value));
        if (Number.isNaN(value)) out.ascii(describeNaN(values, i));
      }
      out.ascii('}\n');
    }
    return end - start;
  }

  protected seriesText(labels: LabelList): string {
    return `{"labels":${labelsToJson(labels)},"timestampMs":`;
  }
}

function describeNaN(values: Float64Array, index: number): string {
  if (isStaleMarker(values, index)) return ',"stale":true';
  const [low, high] = new Uint32Array(values.buffer, values.byteOffset + 8 * index, 2);
  if (high === NAN_HIGH_BITS && low === NAN_LOW_BITS) return '';
  return `,"bits":"${high.toString(16)}${low.toString(16).padStart(8, '0')}"`;
}
