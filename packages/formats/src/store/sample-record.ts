/**
 * A sample on its way from a reader to a block. It never outlives the import.
 *
 *   series u32 | timestamp f64 | value u64 | line f64 | [length u32 | start time f64 | histogram]
 *
 * All are little-endian. The top bit of `series` says that the last part is there, `length` is that
 * of the whole record, and the histogram is JSON, or nothing.
 */
import { type ByteWriter, decodeUtf8, encodeUtf8 } from '@sediment-tsdb/bytes';
import type { SampleBuffer } from '@sediment-tsdb/chunkenc';
import { histogramFromJson } from '../read/json-values.js';
import type { SampleDetails } from '../read/read-context.js';
import { histogramToJson } from '../write/json-text.js';
import type { Buckets } from './buckets.js';

const TIMESTAMP = 4;
const VALUE = 12;
const LINE = 20;
const LENGTH = 28;
const START_TIME = 32;
const HISTOGRAM = 40;
const EXTENDED = 1 << 31;

export const PLAIN_RECORD_BYTES: number = LENGTH;
/** The halves of the NaN that Prometheus stores for the text `NaN`. */
export const NAN_HIGH_BITS = 0x7ff80000;
export const NAN_LOW_BITS = 1;

/** Adds a plain record to a writer that has room for it. */
export function writeRecord(
  writer: ByteWriter,
  series: number,
  timestamp: number,
  value: number,
  line: number,
): void {
  const { view, length: at } = writer;
  view.setInt32(at, series, true);
  view.setFloat64(at + TIMESTAMP, timestamp, true);
  if (Number.isNaN(value)) setBits(view, at, NAN_HIGH_BITS, NAN_LOW_BITS);
  else view.setFloat64(at + VALUE, value, true);
  view.setFloat64(at + LINE, line, true);
  writer.length = at + PLAIN_RECORD_BYTES;
}

export function writeExtendedRecord(
  reserve: (length: number) => ByteWriter,
  series: number,
  timestamp: number,
  value: number,
  line: number,
  { bits, histogram, startTime = 0 }: SampleDetails,
): void {
  const json = encodeUtf8(histogram === undefined ? '' : histogramToJson(histogram));
  const writer = reserve(HISTOGRAM + json.length);
  const { view, length: at } = writer;
  writeRecord(writer, series | EXTENDED, timestamp, value, line);
  if (bits !== undefined) setBits(view, at, bits[0], bits[1]);
  view.setUint32(at + LENGTH, HISTOGRAM + json.length, true);
  view.setFloat64(at + START_TIME, startTime, true);
  writer.length = at + HISTOGRAM;
  writer.bytes(json);
}

export function copyRecord(view: DataView, at: number, buckets: Buckets, key: number): void {
  const length = lengthAt(view, at);
  const writer = buckets.writerFor(key, length);
  const { view: target, length: start } = writer;
  let i = 0;
  for (; i + 4 <= length; i += 4) target.setInt32(start + i, view.getInt32(at + i, true), true);
  for (; i < length; i++) target.setUint8(start + i, view.getUint8(at + i));
  writer.length = start + length;
}

export function lengthAt(view: DataView, at: number): number {
  return view.getInt32(at, true) < 0 ? view.getUint32(at + LENGTH, true) : PLAIN_RECORD_BYTES;
}

export function seriesAt(view: DataView, at: number): number {
  return view.getInt32(at, true) & ~EXTENDED;
}

export function timestampAt(view: DataView, at: number): number {
  return view.getFloat64(at + TIMESTAMP, true);
}

export function lineAt(view: DataView, at: number): number {
  return view.getFloat64(at + LINE, true);
}

/** Appends the record's sample to `into`. */
export function readRecord(view: DataView, at: number, into: SampleBuffer): void {
  const timestamp = timestampAt(view, at);
  const length = lengthAt(view, at);
  if (length > HISTOGRAM) {
    const json = new Uint8Array(view.buffer, view.byteOffset + at + HISTOGRAM, length - HISTOGRAM);
    into.pushHistogram(timestamp, histogramFromJson(JSON.parse(decodeUtf8(json))));
  } else {
    into.pushBits(timestamp, view.getInt32(at + VALUE + 4, true), view.getInt32(at + VALUE, true));
  }
  if (length > PLAIN_RECORD_BYTES)
    into.setStartTime(into.length - 1, view.getFloat64(at + START_TIME, true));
}

function setBits(view: DataView, at: number, high: number, low: number): void {
  view.setInt32(at + VALUE, low, true);
  view.setInt32(at + VALUE + 4, high, true);
}
