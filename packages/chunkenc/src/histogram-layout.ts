/**
 * The layout that opens a histogram chunk. Integers are varbits.
 *
 *   zero threshold | schema | positive spans | negative spans | bounds, for custom buckets
 *
 *   zero threshold:  0 u8  |  244 + exponent u8, for a power of two  |  255 u8, f64
 *   spans:           count | (length | offset)*
 *   bounds:          count | (1 + thousandths  |  0, f64)*
 */
import { type BitReader, type BitWriter, TsdbError } from '@sediment-tsdb/bytes';
import { bucketCount } from './buckets.js';
import { damaged } from './chunk.js';
import { floatOf, highBitsOf, lowBitsOf, readFloat, writeFloat } from './float-bits.js';
import { type BucketSpan, CUSTOM_BUCKETS_SCHEMA, type HistogramLayout } from './histogram.js';
import { readSigned, readUnsigned, writeSigned, writeUnsigned } from './varbit.js';

/** From a float's biased exponent to the byte that stands for it. */
const EXPONENT_SHIFT = 244 - 1023;
const WHOLE_THRESHOLD = 255;
const MAX_THOUSANDTHS = 2 ** 25 - 2;
/** Prometheus reserves these schemas, and reads them though it does not write them. */
const MIN_RESERVED_SCHEMA = -9;
const MAX_RESERVED_SCHEMA = 52;

export function writeLayout(writer: BitWriter, layout: HistogramLayout): void {
  writeThreshold(writer, layout.zeroThreshold);
  writeSigned(writer, layout.schema);
  for (const spans of [layout.positiveSpans, layout.negativeSpans]) {
    writeUnsigned(writer, spans.length);
    for (const { offset, length } of spans) {
      writeUnsigned(writer, length);
      writeSigned(writer, offset);
    }
  }
  if (layout.schema !== CUSTOM_BUCKETS_SCHEMA) return;
  writeUnsigned(writer, layout.customValues.length);
  for (const bound of layout.customValues) writeBound(writer, bound);
}

export function readLayout(reader: BitReader): HistogramLayout {
  const zeroThreshold = readThreshold(reader);
  const schema = readSigned(reader);
  const isCustom = schema === CUSTOM_BUCKETS_SCHEMA;
  if (!isCustom && (schema < MIN_RESERVED_SCHEMA || schema > MAX_RESERVED_SCHEMA)) {
    throw new TsdbError(
      'UNSUPPORTED_FORMAT',
      `histogram schema ${schema} is unknown. A newer version of Sediment may read it.`,
    );
  }
  const positiveSpans = readSpans(reader);
  const negativeSpans = readSpans(reader);
  const customValues: number[] = [];
  for (let left = isCustom ? readUnsigned(reader) : 0; left > 0; left--) {
    const code = readUnsigned(reader);
    customValues.push(code === 0 ? readFloat(reader) : (code - 1) / 1000);
  }
  // Each bucket takes at least a bit of the first sample.
  if (bucketCount(positiveSpans) + bucketCount(negativeSpans) > reader.remaining) {
    throw damaged('it names more buckets than it has room for');
  }
  return { schema, zeroThreshold, positiveSpans, negativeSpans, customValues };
}

function writeThreshold(writer: BitWriter, threshold: number): void {
  const high = highBitsOf(threshold);
  const code = (high >> 20) + EXPONENT_SHIFT;
  const isPowerOfTwo = ((high & 0xfffff) | lowBitsOf(threshold)) === 0;
  if (threshold === 0) {
    writer.bits(0, 8);
  } else if (isPowerOfTwo && code > 0 && code < WHOLE_THRESHOLD) {
    writer.bits(code, 8);
  } else {
    writer.bits(WHOLE_THRESHOLD, 8);
    writeFloat(writer, threshold);
  }
}

function readThreshold(reader: BitReader): number {
  const code = reader.bits(8);
  if (code === WHOLE_THRESHOLD) return readFloat(reader);
  return code === 0 ? 0 : floatOf((code - EXPONENT_SHIFT) << 20, 0);
}

function writeBound(writer: BitWriter, bound: number): void {
  const thousandths = Math.round(bound * 1000);
  if (bound >= 0 && bound * 1000 <= MAX_THOUSANDTHS && thousandths / 1000 === bound) {
    writeUnsigned(writer, thousandths + 1);
  } else {
    writeUnsigned(writer, 0);
    writeFloat(writer, bound);
  }
}

function readSpans(reader: BitReader): BucketSpan[] {
  const spans: BucketSpan[] = [];
  for (let left = readUnsigned(reader); left > 0; left--) {
    const length = readUnsigned(reader);
    const offset = readSigned(reader);
    if ((offset | 0) !== offset || (offset < 0 && spans.length > 0)) {
      throw damaged(`a bucket span has the offset ${offset}`);
    }
    spans.push({ offset, length });
  }
  return spans;
}
