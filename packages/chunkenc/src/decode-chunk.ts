import { BitReader, TsdbError } from '@sediment-tsdb/bytes';
import { AGGREGATES, aggregateChunk } from './aggregate-chunk.js';
import { type Chunk, checkEncoding, damaged, Encoding, isHistogramWithStart } from './chunk.js';
import { decodeHistograms, MAX_SAMPLES_WITH_START } from './histogram-decoder.js';
import type { SampleBuffer } from './sample-buffer.js';
import { decodeXor } from './xor-decoder.js';
import { decodeXor2 } from './xor2.js';

const reader = new BitReader();

/** How many samples a chunk says it has. For a downsampled chunk, how many windows. */
export function sampleCount(chunk: Chunk): number {
  const { encoding, data } = chunk;
  checkEncoding(encoding);
  if (encoding === Encoding.downsampled) {
    const counts = aggregateChunk(chunk, 'count');
    return counts === undefined ? 0 : sampleCount(counts);
  }
  if (data.length < 2) throw damaged('it has no header');
  const count = (data[0] << 8) | data[1];
  return isHistogramWithStart(encoding) ? count & MAX_SAMPLES_WITH_START : count;
}

/**
 * Appends the samples of a chunk to `into`. On an error it appends none.
 *
 * Bytes after the last sample are ignored, because Prometheus 2 can leave a spare one.
 */
export function decodeChunk(chunk: Chunk, into: SampleBuffer): void {
  const { encoding, data } = chunk;
  if (encoding === Encoding.downsampled) {
    throw new TsdbError(
      'UNSUPPORTED_FORMAT',
      `chunk encoding 255 holds downsampled data and no raw samples. Read it by aggregate: ${AGGREGATES.join(', ')}.`,
    );
  }
  const count = sampleCount(chunk);
  if (count === 0) return;
  if (count > 8 * data.length) throw damaged(`${data.length} bytes cannot hold ${count} samples`);
  const before = into.length;
  into.reserve(count);
  reader.load(data);
  try {
    if (encoding === Encoding.xor) decodeXor(reader, count, into);
    else if (encoding === Encoding.xor2) decodeXor2(reader, count, into);
    else decodeHistograms(reader, encoding, count, into);
  } catch (error) {
    into.truncate(before);
    throw error;
  }
}
