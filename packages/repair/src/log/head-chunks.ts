/**
 * The files of chunks_head, read without faith in any of their parts.
 *
 *   magic u32 | version u8 | 3 zero bytes | entry* | zeros
 *   entry: series u64 | minTime i64 | maxTime i64 | encoding u8 | length uvarint | data | crc32c u32
 *
 * The checksum covers the whole entry. The top bit of the encoding marks a chunk of late samples.
 */
import { join } from 'node:path';
import { ByteReader, readU32, type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { Chunk, Interval } from '@sediment-tsdb/chunkenc';
import { type FileSystem, systemCode } from '@sediment-tsdb/fs';
import { type DecodedChunk, inspectChunk } from '../chunk-content.js';
import { CHECKSUM_BYTES, FileWindow } from '../file-window.js';
import { count, type Findings, isFutureVersion } from '../findings.js';

export interface HeadChunk extends DecodedChunk {
  readonly seriesRef: number;
  readonly isLate: boolean;
  readonly file: string;
  readonly offset: number;
}

interface Entry extends Chunk, Interval {
  readonly seriesRef: number;
  readonly isLate: boolean;
  readonly end: number;
}

const MAGIC = 0x0130bc91;
const VERSION = 1;
const HEADER_BYTES = 8;
const FIXED_BYTES = 25;
const LATE_BIT = 0x80;
const MAX_GUESSED_BYTES = 64 * 1024;
const ENTRIES_PER_STEP = 256;
const GUESSES_PER_STEP = 16_384;

/** The paths of the files, oldest first. */
export function listHeadFiles(fs: FileSystem, directory: string): string[] {
  const names = fs.stat(directory)?.isDirectory ? fs.list(directory) : [];
  return numbered(names).map((name) => join(directory, name));
}

/** Checks every file, and visits each sound chunk. Its data is borrowed. */
export function* readHeadChunks(
  fs: FileSystem,
  directory: string,
  findings: Findings,
  visit: (chunk: HeadChunk) => void,
): Task {
  const names = numbered(fs.stat(directory)?.isDirectory ? fs.list(directory) : []);
  for (const [i, name] of names.entries()) {
    const file = join(directory, name);
    if (i > 0 && Number(name) !== Number(names[i - 1]) + 1) {
      findings.damage.push({ file, message: `the file does not follow ${names[i - 1]} in number` });
    }
    let window: FileWindow;
    try {
      window = new FileWindow(fs.open(file));
    } catch (error) {
      // A running writer removes the files that it has flushed.
      if (systemCode(error) === 'ENOENT') continue;
      throw error;
    }
    try {
      yield* readFile(window, i + 1 === names.length, findings, visit);
    } finally {
      window.close();
    }
    yield { stage: 'check chunks_head', done: i + 1, total: names.length };
  }
}

function numbered(names: readonly string[]): string[] {
  return names.filter((name) => /^\d+$/.test(name)).sort((a, b) => Number(a) - Number(b));
}

function* readFile(
  window: FileWindow,
  isLast: boolean,
  findings: Findings,
  visit: (chunk: HeadChunk) => void,
): Task {
  const { path: file, size } = window;
  checkHeader(window, isLast, findings);
  const unknownReasons = new Set<string>();
  for (let offset = HEADER_BYTES, entries = 1; offset < size; entries++) {
    if (entries % ENTRIES_PER_STEP === 0) yield;
    const entry = readEntry(window, offset, Infinity);
    if (entry === undefined) {
      if (window.skipZeros(offset, size) === size) return;
      const next = yield* findEntry(window, offset + 1);
      const isTorn = isLast && next === size && isUnfinished(window, offset);
      const message = isTorn
        ? 'the last write is not finished'
        : `no chunk can be read in ${count(next - offset, 'byte')}`;
      (isTorn ? findings.notes : findings.damage).push({ file, offset, message });
      offset = next;
      continue;
    }
    const { seriesRef, isLate, minTime, maxTime } = entry;
    const chunk = inspectChunk(entry);
    const tell = (reason: string, list = findings.damage): void => {
      list.push({
        file,
        offset,
        message: `${reason} (ref ${seriesRef}, ${minTime} to ${maxTime})`,
      });
    };
    if (!('reason' in chunk)) {
      const isRight = chunk.isAscending && chunk.minTime === minTime && chunk.maxTime === maxTime;
      if (isRight) visit({ ...chunk, seriesRef, isLate, file, offset });
      else tell('the samples of a chunk do not agree with its times');
    } else if (!chunk.isUnknown) {
      tell(chunk.reason);
    } else if (!unknownReasons.has(chunk.reason)) {
      unknownReasons.add(chunk.reason);
      tell(chunk.reason, findings.unchecked);
    }
    offset = entry.end;
  }
}

function checkHeader(window: FileWindow, isLast: boolean, findings: Findings): void {
  const { path: file, size } = window;
  const header = window.read(0, HEADER_BYTES);
  const hasMagic = header.length === HEADER_BYTES && readU32(header, 0) === MAGIC;
  if (hasMagic && readU32(header, 4) === VERSION << 24) return;
  if (hasMagic && isFutureVersion(header[4], VERSION)) {
    const reason = `chunks_head version ${header[4]} is unknown`;
    throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file });
  }
  if (isLast && (size < HEADER_BYTES || window.skipZeros(0, size) === size)) {
    findings.notes.push({ file, message: 'the file was created and never written' });
  } else {
    findings.damage.push({ file, offset: 0, message: 'the header is damaged' });
  }
}

function readEntry(window: FileWindow, offset: number, maxBytes: number): Entry | undefined {
  const [length, dataStart] = window.readLength(offset + FIXED_BYTES);
  const bytes = length <= maxBytes && window.readVerified(offset, dataStart - offset + length);
  if (!bytes) return undefined;
  const input = new ByteReader(bytes);
  const [seriesRef, minTime, maxTime, flags] = [input.u64(), input.i64(), input.i64(), input.u8()];
  return {
    seriesRef,
    minTime,
    maxTime,
    encoding: flags & ~LATE_BIT,
    isLate: flags >= LATE_BIT,
    data: bytes.subarray(dataStart - offset),
    end: dataStart + length + CHECKSUM_BYTES,
  };
}

/** The offset of the next sound entry, or the size of the file. */
function* findEntry(window: FileWindow, from: number): Task<number> {
  const { size } = window;
  for (let offset = from, guesses = 1; offset + FIXED_BYTES < size; offset++, guesses++) {
    // A ref is not zero, and far too small to need its first two bytes.
    const nonZero = window.skipZeros(offset, size);
    offset = Math.max(offset, nonZero - 7);
    if (nonZero >= offset + 2 && readEntry(window, offset, MAX_GUESSED_BYTES)) return offset;
    if (guesses % GUESSES_PER_STEP === 0) yield;
  }
  return size;
}

/** Whether the file, or what was written of it, ends before the entry's checksum does. */
function isUnfinished(window: FileWindow, offset: number): boolean {
  const [length, dataStart] = window.readLength(offset + FIXED_BYTES);
  const lastByte = dataStart + length + CHECKSUM_BYTES - 1;
  return lastByte >= window.size || window.skipZeros(lastByte, window.size) === window.size;
}
