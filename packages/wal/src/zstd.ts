/**
 * Zstandard, which Node 20 lacks, through WebAssembly. A compressed record is one frame:
 *
 *   magic u32 | descriptor u8 | [window u8] | [dictionary id] | [content size] | block+ | [checksum]
 *
 * A block starts with three bytes: a bit for the last block, two for its kind, and its size.
 * Integers are little-endian.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { ByteReader, TsdbError } from '@sediment-tsdb/bytes';

const MAGIC = 0xfd2fb528;
const SINGLE_SEGMENT_BIT = 0x20;
const DICTIONARY_ID_BYTES = [0, 1, 2, 4];
const BlockKind = { raw: 0, repeatedByte: 1 } as const;
const MAX_BLOCK_BYTES = 128 * 1024;
/** The fastest level: higher ones gain little on samples. */
const LEVEL = 1;

interface Library {
  readonly HEAPU8: Uint8Array;
  _malloc(size: number): number;
  _free(pointer: number): void;
  _compressBound(size: number): number;
  _compress(to: number, capacity: number, from: number, size: number, level: number): number;
  _decompress(to: number, capacity: number, from: number, size: number): number;
}

/** The part of the global that is used here: Node's types leave it to the DOM's. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => object;
};

let library: Library | undefined;

export function compressZstd(record: Uint8Array): Uint8Array {
  const zstd = loadLibrary();
  const capacity = zstd._compressBound(record.length);
  const compressed = transform(zstd, record, capacity, (to, from) =>
    zstd._compress(to, capacity, from, record.length, LEVEL),
  );
  if (compressed === undefined) throw outOfMemory(record.length);
  return compressed;
}

/** Decompresses to at most `capacity` bytes. */
export function decompressZstd(frame: Uint8Array, capacity: number): Uint8Array {
  const zstd = loadLibrary();
  const record = transform(zstd, frame, capacity, (to, from) =>
    zstd._decompress(to, capacity, from, frame.length),
  );
  if (record === undefined) throw invalidFrame();
  return record;
}

/** The size that a frame declares, or else the most that its blocks can hold. */
export function zstdSizeBound(frame: Uint8Array): number {
  const reader = new ByteReader(frame);
  if (readLittleEndian(reader, 4) !== MAGIC) throw invalidFrame();
  const descriptor = reader.u8();
  const isSingleSegment = (descriptor & SINGLE_SEGMENT_BIT) !== 0;
  reader.skip((isSingleSegment ? 0 : 1) + DICTIONARY_ID_BYTES[descriptor & 3]);
  const sizeBytes = [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6];
  const declared = readLittleEndian(reader, sizeBytes) + (sizeBytes === 2 ? 256 : 0);

  let bound = 0;
  for (let isLast = false; !isLast; ) {
    const header = readLittleEndian(reader, 3);
    const kind = (header >> 1) & 3;
    const size = header >> 3;
    isLast = (header & 1) === 1;
    reader.skip(kind === BlockKind.repeatedByte ? 1 : size);
    bound += kind === BlockKind.raw || kind === BlockKind.repeatedByte ? size : MAX_BLOCK_BYTES;
  }
  if (declared > bound) throw invalidFrame();
  return sizeBytes === 0 ? bound : declared;
}

function readLittleEndian(reader: ByteReader, byteCount: number): number {
  let value = 0;
  for (let i = 0; i < byteCount; i++) value += reader.u8() * 256 ** i;
  return value;
}

/** Copies `input` into the library's memory, and the result of `run` out, unless it fails. */
function transform(
  zstd: Library,
  input: Uint8Array,
  capacity: number,
  run: (to: number, from: number) => number,
): Uint8Array | undefined {
  const from = zstd._malloc(input.length + capacity);
  if (from === 0) throw outOfMemory(Math.max(input.length, capacity));
  try {
    const to = from + input.length;
    zstd.HEAPU8.set(input, from);
    const size = run(to, from);
    return size < 0 ? undefined : zstd.HEAPU8.slice(to, to + size);
  } finally {
    zstd._free(from);
  }
}

/** The package's entry point loads asynchronously. Emscripten's hook lets this happen at once. */
function loadLibrary(): Library {
  if (library !== undefined) return library;
  const require = createRequire(import.meta.url);
  const code = readFileSync(require.resolve('@foxglove/wasm-zstd/dist/wasm-zstd.wasm'));
  const settings = {
    instantiateWasm(imports: object, receive: (instance: object) => void): object {
      const instance = new WebAssembly.Instance(new WebAssembly.Module(code), imports);
      receive(instance);
      return instance;
    },
  };
  // Emscripten turns the settings that it is given into the library.
  require('@foxglove/wasm-zstd/dist/wasm-zstd.js')(settings);
  library = settings as typeof settings & Library;
  return library;
}

function invalidFrame(): TsdbError {
  return new TsdbError('CORRUPTION', 'a record is not valid zstd');
}

function outOfMemory(size: number): TsdbError {
  return new TsdbError('LIMIT_EXCEEDED', `zstd has no memory for a record of ${size} bytes`);
}
