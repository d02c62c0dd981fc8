/**
 * One histogram within a record.
 *
 *   hint u8 | schema varint | zeroThreshold f64 | zeroCount | count | sum f64 |
 *   positive spans | negative spans | positive buckets | negative buckets | custom bounds
 *
 * Each list has its length in front as a uvarint. A span is `offset varint, length uvarint`. In an
 * integer histogram the two counts are uvarints, and a bucket is a varint difference from the one
 * before; in a float histogram all are f64. Only the custom schema has the list of f64 bounds.
 */
import { type ByteReader, type ByteWriter, readU32, TsdbError } from '@sediment-tsdb/bytes';
import {
  type BucketSpan,
  type CounterResetHint,
  CUSTOM_BUCKETS_SCHEMA,
  type Histogram,
  STALE_HIGH_BITS,
  STALE_LOW_BITS,
} from '@sediment-tsdb/chunkenc';

const HINTS: readonly CounterResetHint[] = ['unknown', 'reset', 'no-reset', 'gauge'];
const MIN_SCHEMA = -4;
const MAX_SCHEMA = 8;

export function writeHistogram(writer: ByteWriter, histogram: Histogram): void {
  const isInteger = histogram.kind === 'integer';
  writer.u8(HINTS.indexOf(histogram.counterResetHint));
  writer.varint(histogram.schema);
  writer.f64(histogram.zeroThreshold);
  if (isInteger) {
    writer.uvarint(histogram.zeroCount);
    writer.uvarint(histogram.count);
  } else {
    writer.f64(histogram.zeroCount);
    writer.f64(histogram.count);
  }
  if (histogram.stale) {
    writer.u32(STALE_HIGH_BITS);
    writer.u32(STALE_LOW_BITS);
  } else {
    writer.f64(histogram.sum);
  }
  writeSpans(writer, histogram.positiveSpans);
  writeSpans(writer, histogram.negativeSpans);
  const writeBuckets = isInteger ? writeDifferences : writeFloats;
  writeBuckets(writer, histogram.positiveCounts);
  writeBuckets(writer, histogram.negativeCounts);
  if (histogram.schema === CUSTOM_BUCKETS_SCHEMA) writeFloats(writer, histogram.customValues);
}

export function readHistogram(reader: ByteReader, kind: Histogram['kind']): Histogram {
  const isInteger = kind === 'integer';
  const counterResetHint = readHint(reader);
  const schema = readSchema(reader);
  const zeroThreshold = reader.f64();
  const zeroCount = isInteger ? reader.uvarint() : reader.f64();
  const count = isInteger ? reader.uvarint() : reader.f64();
  const sum = reader.f64();
  const stale =
    readU32(reader.buffer, reader.offset - 8) === STALE_HIGH_BITS &&
    readU32(reader.buffer, reader.offset - 4) === STALE_LOW_BITS;
  const positiveSpans = readSpans(reader);
  const negativeSpans = readSpans(reader);
  const readBuckets = isInteger ? readDifferences : readFloats;
  const histogram: Histogram = {
    kind,
    schema,
    count,
    sum,
    zeroThreshold,
    zeroCount,
    positiveSpans,
    positiveCounts: checkBuckets(readBuckets(reader), positiveSpans),
    negativeSpans,
    negativeCounts: checkBuckets(readBuckets(reader), negativeSpans),
    customValues: schema === CUSTOM_BUCKETS_SCHEMA ? readFloats(reader) : [],
    counterResetHint,
  };
  return stale ? { ...histogram, stale } : histogram;
}

function readHint(reader: ByteReader): CounterResetHint {
  const code = reader.u8();
  if (code < HINTS.length) return HINTS[code];
  throw new TsdbError('CORRUPTION', `a histogram has the invalid counter reset hint ${code}`);
}

function readSchema(reader: ByteReader): number {
  const schema = reader.varint();
  if (schema === CUSTOM_BUCKETS_SCHEMA || (schema >= MIN_SCHEMA && schema <= MAX_SCHEMA)) {
    return schema;
  }
  throw new TsdbError('UNSUPPORTED_FORMAT', `histogram schema ${schema} is unknown`);
}

function checkBuckets(counts: number[], spans: readonly BucketSpan[]): number[] {
  const spanned = spans.reduce((total, span) => total + span.length, 0);
  if (spanned === counts.length) return counts;
  throw new TsdbError(
    'CORRUPTION',
    `a histogram has ${counts.length} buckets where its spans cover ${spanned}`,
  );
}

function writeSpans(writer: ByteWriter, spans: readonly BucketSpan[]): void {
  writer.uvarint(spans.length);
  for (const { offset, length } of spans) {
    writer.varint(offset);
    writer.uvarint(length);
  }
}

function readSpans(reader: ByteReader): BucketSpan[] {
  const spans: BucketSpan[] = [];
  for (let left = reader.count(2); left > 0; left--) {
    spans.push({ offset: reader.varint(), length: reader.uvarint() });
  }
  return spans;
}

function writeDifferences(writer: ByteWriter, counts: readonly number[]): void {
  writer.uvarint(counts.length);
  let previous = 0;
  for (const count of counts) {
    writer.varint(count - previous);
    previous = count;
  }
}

function readDifferences(reader: ByteReader): number[] {
  const counts: number[] = [];
  let count = 0;
  for (let left = reader.count(); left > 0; left--) {
    count += reader.varint();
    counts.push(count);
  }
  return counts;
}

function writeFloats(writer: ByteWriter, values: readonly number[]): void {
  writer.uvarint(values.length);
  for (const value of values) writer.f64(value);
}

function readFloats(reader: ByteReader): number[] {
  const values: number[] = [];
  for (let left = reader.count(8); left > 0; left--) values.push(reader.f64());
  return values;
}
