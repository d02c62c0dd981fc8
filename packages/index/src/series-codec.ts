/**
 * A series in the index.
 *
 *   length uvarint | body | crc32c u32
 *
 *   body   labelCount uvarint | (name uvarint, value uvarint)* | chunkCount uvarint | first | later*
 *   first  minTime varint | maxTime - minTime uvarint | ref uvarint
 *   later  minTime - previous maxTime uvarint | maxTime - minTime uvarint | ref - previous ref varint
 *
 * From version 2 on, an entry starts at a multiple of 16, and its id is its offset divided by 16.
 * In version 1 the id is the offset.
 */
import { type ByteReader, type ByteWriter, grow } from '@sediment-tsdb/bytes';
import { checkChecksum, corruption } from './section.js';
import type { SeriesEntry } from './series-entry.js';

export const SERIES_ALIGNMENT = 16;

const MAX_VARINT_BYTES = 10;
const MIN_CHUNK_BYTES = 3;

export function encodeSeriesEntry(output: ByteWriter, entry: SeriesEntry): void {
  const start = output.length;
  // Most bodies are shorter than 128 bytes, so one byte is set aside for the length.
  output.u8(0);
  encodeSymbols(output, entry);
  encodeChunks(output, entry);
  const length = output.length - start - 1;
  if (length < 0x80) {
    output.buffer[start] = length;
  } else {
    const lengthBytes = Math.ceil((32 - Math.clz32(length)) / 7);
    output.reserve(MAX_VARINT_BYTES);
    output.buffer.copyWithin(start + lengthBytes, start + 1, output.length);
    output.length = start;
    output.uvarint(length);
    output.length += length;
  }
  output.checksum(output.length - length);
}

/** Decodes the `length` bytes of a body at the cursor, after checking the checksum behind them. */
export function decodeSeriesBody(input: ByteReader, length: number, entry: SeriesEntry): void {
  checkChecksum(input, length, 'series');
  decodeSymbols(input, entry);
  decodeChunks(input, entry);
  if (input.remaining > 0) throw corruption('a series has bytes after its last chunk');
}

function encodeSymbols(output: ByteWriter, { symbols, symbolCount }: SeriesEntry): void {
  output.uvarint(symbolCount / 2);
  output.reserve(5 * symbolCount);
  const buffer = output.buffer;
  let at = output.length;
  for (let i = 0; i < symbolCount; i++) {
    let rest = symbols[i];
    for (; rest > 0x7f; rest >>>= 7) buffer[at++] = rest | 0x80;
    buffer[at++] = rest;
  }
  output.length = at;
}

function encodeChunks(output: ByteWriter, entry: SeriesEntry): void {
  const { chunkCount, minTimes, maxTimes, chunkRefs } = entry;
  output.uvarint(chunkCount);
  if (chunkCount === 0) return;
  output.varint(minTimes[0]);
  output.uvarint(maxTimes[0] - minTimes[0]);
  output.uvarint(chunkRefs[0]);
  for (let i = 1; i < chunkCount; i++) {
    output.uvarint(minTimes[i] - maxTimes[i - 1]);
    output.uvarint(maxTimes[i] - minTimes[i]);
    output.varint(chunkRefs[i] - chunkRefs[i - 1]);
  }
}

function decodeSymbols(input: ByteReader, entry: SeriesEntry): void {
  const count = 2 * input.count(2);
  if (count > entry.symbols.length) entry.symbols = grow(entry.symbols, count);
  const symbols = entry.symbols;
  const { buffer, end } = input;
  let at = input.offset;
  for (let i = 0; i < count; i++) {
    let byte = buffer[at++];
    let ref = byte & 0x7f;
    for (let shift = 7; byte >= 0x80; shift += 7) {
      byte = buffer[at++];
      if (shift === 28 && byte > 0x0f) throw corruption('a symbol ref is longer than 32 bits');
      ref |= (byte & 0x7f) << shift;
    }
    symbols[i] = ref;
  }
  if (at > end) throw corruption('a series ends in the middle of its labels');
  input.offset = at;
  entry.symbolCount = count;
}

function decodeChunks(input: ByteReader, entry: SeriesEntry): void {
  entry.chunkCount = 0;
  const count = input.count(MIN_CHUNK_BYTES);
  if (count === 0) return;
  let minTime = input.varint();
  let maxTime = minTime + readDelta(input);
  let ref = readDelta(input);
  entry.addChunk(minTime, maxTime, ref);
  for (let i = 1; i < count; i++) {
    minTime = maxTime + readTimeGap(input);
    maxTime = minTime + readDelta(input);
    ref += input.varint();
    entry.addChunk(minTime, maxTime, ref);
  }
}

/** A uvarint. Nearly all of a chunk's fit in four bytes, which integer arithmetic can add up. */
function readDelta(input: ByteReader): number {
  const { buffer, offset } = input;
  const stop = Math.min(offset + 4, input.end);
  for (let at = offset, shift = 0, value = 0; at < stop; shift += 7) {
    const byte = buffer[at++];
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) {
      input.offset = at;
      return value;
    }
  }
  return input.uvarint();
}

/** Old writers let chunks overlap. The gap between them is then negative, stored modulo 2^64. */
function readTimeGap(input: ByteReader): number {
  const start = input.offset;
  const gap = readDelta(input);
  if (gap < 2 ** 63) return gap;
  let exact = 0n;
  for (let at = input.offset - 1; at >= start; at--) {
    exact = (exact << 7n) | BigInt(input.buffer[at] & 0x7f);
  }
  return Number(BigInt.asIntN(64, exact));
}
