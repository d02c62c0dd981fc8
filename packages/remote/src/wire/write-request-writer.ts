import type { SampleBuffer } from '@sediment-tsdb/chunkenc';
import { writeHistogram } from './histogram-message.js';
import { writeLabels } from './label-message.js';
import { MessageWriter } from './message-writer.js';
import { writeSample } from './sample-message.js';
import { METRIC_TYPES, type WireExemplar, type WireMetadata } from './write-request.js';

/**
 * Builds requests of remote write 1.0, one after another. Labels come from `encodeLabels`. The
 * protocol has no place for start times.
 */
export class WriteRequestWriter {
  private readonly writer = new MessageWriter();

  get byteLength(): number {
    return this.writer.pos;
  }

  /** Receivers take a series' floats before its histograms, so each run of a kind gets an entry. */
  addSamples(
    labels: Uint8Array,
    samples: SampleBuffer,
    start = 0,
    end: number = samples.length,
  ): void {
    const { writer } = this;
    for (let i = start; i < end; ) {
      const entry = writer.enter(1);
      writer.raw(labels);
      const isFloat = samples.histogramAt(i) === undefined;
      for (; i < end; i++) {
        const histogram = samples.histogramAt(i);
        if (isFloat !== (histogram === undefined)) break;
        if (histogram === undefined) writeSample(writer, 2, samples, i);
        else writeHistogram(writer, 4, samples.timestamps[i], histogram);
      }
      writer.leave(entry);
    }
  }

  addExemplar(labels: Uint8Array, exemplar: WireExemplar): void {
    const { writer } = this;
    const entry = writer.enter(1);
    writer.raw(labels);
    const start = writer.enter(3);
    writeLabels(writer, exemplar.labels);
    writer.writeDoubleField(2, exemplar.value);
    writer.writeVarintField(3, exemplar.timestamp);
    writer.leave(start);
    writer.leave(entry);
  }

  addMetadata({ metric, type, help, unit }: WireMetadata): void {
    const { writer } = this;
    const start = writer.enter(3);
    writer.writeVarintField(1, METRIC_TYPES.indexOf(type));
    writer.writeStringField(2, metric);
    writer.writeStringField(4, help);
    writer.writeStringField(5, unit);
    writer.leave(start);
  }

  /** The message for `compressBody`, valid until the next request is begun. */
  finish(): Uint8Array {
    return this.writer.take();
  }
}
