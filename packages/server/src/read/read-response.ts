/**
 * The two answers to a remote read. Samples come in one message, which is then compressed:
 *
 *   response: 1 result*, one for each query
 *   result:   1 series*
 *   series:   1 label* | 2 sample* | 4 histogram*
 *
 * Chunks come in frames, which are not. A long series goes on in the next frame:
 *
 *   frame:    length uvarint | crc32c u32 | message
 *   message:  1 series | 2 queryIndex int64
 *   series:   1 label* | 2 chunk*
 *   chunk:    1 minTime int64 | 2 maxTime int64 | 3 encoding enum | 4 data bytes
 *
 * Encodings have the numbers that they have on disk.
 */
import { ByteWriter, crc32c, type Task, TsdbError } from '@sediment-tsdb/bytes';
import { decodeChunk, SampleBuffer, type TimedChunk } from '@sediment-tsdb/chunkenc';
import type { LabelList } from '@sediment-tsdb/labels';
import { MessageWriter, writeHistogram, writeLabels, writeSample } from '@sediment-tsdb/remote';

export interface ChunkedSeries {
  readonly labels: LabelList;
  readonly chunks: readonly TimedChunk[];
}

/** The series of each query. Each is asked for once the one before it is done. */
type Results = Iterable<Iterable<ChunkedSeries>>;

const FRAME_BYTES = 2 ** 20;
const PART_BYTES = 64 * 1024;
/** Samples of the usual size reach their limit first. This one is for histograms and labels. */
const MAX_RESPONSE_BYTES = 2 ** 30;

export function* encodeSamples(results: Results, maxSamples: number): Task<Uint8Array> {
  const writer = new MessageWriter();
  const samples = new SampleBuffer();
  let total = 0;
  for (const result of results) {
    const resultStart = writer.enter(1);
    for (const { labels, chunks } of result) {
      const seriesStart = writer.enter(1);
      writeLabels(writer, labels);
      for (const chunk of chunks) {
        samples.truncate(0);
        decodeChunk(chunk, samples);
        total += samples.length;
        if (total > maxSamples) throw tooLarge(`${maxSamples} samples`);
        if (writer.pos > MAX_RESPONSE_BYTES) throw tooLarge(`${MAX_RESPONSE_BYTES} bytes`);
        writeSamples(writer, samples);
        yield;
      }
      writer.leave(seriesStart);
      yield;
    }
    writer.leave(resultStart);
  }
  return writer.take();
}

/** Frames, gathered into parts that are worth a write. The caller owns each part. */
export function* encodeFrames(results: Results): Generator<Uint8Array> {
  const writer = new MessageWriter();
  const part = new ByteWriter();
  let queryIndex = 0;
  for (const result of results) {
    for (const { labels, chunks } of result) {
      let next = 0;
      do {
        const seriesStart = writer.enter(1);
        writeLabels(writer, labels);
        const limit = writer.pos + FRAME_BYTES;
        while (next < chunks.length && writer.pos < limit) writeChunk(writer, chunks[next++]);
        writer.leave(seriesStart);
        writer.writeVarintField(2, queryIndex);
        const message = writer.take();
        part.uvarint(message.length);
        part.u32(crc32c(message, 0, message.length));
        part.bytes(message);
        if (part.length < PART_BYTES) continue;
        yield part.written().slice();
        part.length = 0;
      } while (next < chunks.length);
    }
    queryIndex++;
  }
  if (part.length > 0) yield part.written();
}

function writeSamples(writer: MessageWriter, samples: SampleBuffer): void {
  for (let i = 0; i < samples.length; i++) {
    const histogram = samples.histogramAt(i);
    if (histogram === undefined) writeSample(writer, 2, samples, i);
    else writeHistogram(writer, 4, samples.timestamps[i], histogram);
  }
}

function writeChunk(writer: MessageWriter, { minTime, maxTime, encoding, data }: TimedChunk): void {
  const start = writer.enter(2);
  writer.writeVarintField(1, minTime);
  writer.writeVarintField(2, maxTime);
  writer.writeVarintField(3, encoding);
  writer.writeBytesField(4, data);
  writer.leave(start);
}

function tooLarge(limit: string): TsdbError {
  const advice = 'Narrow the selector or the range, or accept streamed chunks.';
  return new TsdbError('LIMIT_EXCEEDED', `the answer is over the limit of ${limit}. ${advice}`);
}
