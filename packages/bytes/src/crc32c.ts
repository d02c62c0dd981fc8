import portable from 'crc-32/crc32c.js';

type Checksum = (bytes: Uint8Array) => number;

/** Below this size, crossing into native code costs more than it saves. */
const NATIVE_MIN_BYTES = 512;

let checksumLarge: Checksum | undefined;

/** The CRC-32C (Castagnoli) of `bytes[start, end)`, unsigned. */
export function crc32c(bytes: Uint8Array, start = 0, end: number = bytes.length): number {
  const range = end - start === bytes.length ? bytes : bytes.subarray(start, end);
  if (range.length < NATIVE_MIN_BYTES) return checksumPortably(range);
  checksumLarge ??= loadNative() ?? checksumPortably;
  return checksumLarge(range);
}

function checksumPortably(bytes: Uint8Array): number {
  return portable.buf(bytes) >>> 0;
}

/** Browsers, and platforms with no prebuilt binary, have no native checksum. */
function loadNative(): Checksum | undefined {
  const modules = globalThis.process?.getBuiltinModule?.('node:module');
  try {
    return modules?.createRequire(import.meta.url)('@node-rs/crc32').crc32c;
  } catch {
    return undefined;
  }
}
