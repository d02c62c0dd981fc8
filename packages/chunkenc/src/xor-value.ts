/**
 * A float, stored as the XOR of its bits with those of the float before.
 *
 *   0                                   no change
 *   10 | bits                           the change fits the window in use
 *   11 | leading 5 | width 6 | bits     a new window; a width of 64 is stored as 0
 *
 * A window is the run of bits that may differ. In memory it is one integer, `leading << 6 |
 * trailing`, which counts the bits on either side. Floats travel as two signed 32-bit halves.
 */
import { type BitReader, type BitWriter, peekBits } from '@sediment-tsdb/bytes';
import { damaged } from './chunk.js';

/** No change fits it, because leading zeros are counted only up to 31. */
export const NO_WINDOW: number = 32 << 6;
export const WINDOW_FIELD_BITS = 11;

/** `window` if a non-zero change lies within it, or else the tightest one that holds the change. */
export function fitWindow(window: number, high: number, low: number): number {
  const leading = Math.clz32(high | 1);
  const half = low === 0 ? high : low;
  const trailing = (low === 0 ? 63 : 31) - Math.clz32(half & ~((half - 1) | 0));
  return leading >= window >> 6 && trailing >= (window & 63) ? window : (leading << 6) | trailing;
}

/** The stored form of a window. */
export function windowField(window: number): number {
  return (window & ~63) | ((64 - (window >> 6) - (window & 63)) & 63);
}

export function parseWindowField(field: number): number {
  const trailing = 64 - (field >> 6) - (field & 63 || 64);
  if (trailing < 0) throw damaged('a value has more than 64 bits');
  return (field & ~63) | trailing;
}

/** Writes the bits of a change that lie within `window`. */
export function writeWindowed(writer: BitWriter, window: number, high: number, low: number): void {
  const highBits = 32 - (window >> 6);
  const trailing = window & 63;
  const highTrailing = trailing > 32 ? trailing - 32 : 0;
  writer.bits((high >>> highTrailing) | 0, highBits - highTrailing);
  if (trailing < 32) writer.bits((low >>> trailing) | 0, 32 - trailing);
}

/** The bits of the high half that lie within `window`. */
export function highMask(window: number): number {
  const trailing = window & 63;
  return (-1 >>> (window >> 6)) & (trailing > 32 ? -1 << (trailing - 32) : -1);
}

export function lowMask(window: number): number {
  const trailing = window & 63;
  return trailing < 32 ? -1 << trailing : 0;
}

/** One float that changes from sample to sample, for writing or for reading. */
export class XorValue {
  high = 0;
  low = 0;
  window: number = NO_WINDOW;

  /** Writes all 64 bits, as the first sample of a chunk does. */
  writeWhole(writer: BitWriter, high: number, low: number): void {
    writer.bits(high, 32);
    writer.bits(low, 32);
    this.high = high;
    this.low = low;
  }

  write(writer: BitWriter, high: number, low: number): void {
    const highChange = high ^ this.high;
    const lowChange = low ^ this.low;
    if ((highChange | lowChange) === 0) {
      writer.bits(0, 1);
      return;
    }
    const window = fitWindow(this.window, highChange, lowChange);
    if (window === this.window) writer.bits(0b10, 2);
    else writer.bits((0b11 << WINDOW_FIELD_BITS) | windowField(window), 2 + WINDOW_FIELD_BITS);
    writeWindowed(writer, window, highChange, lowChange);
    this.window = window;
    this.high = high;
    this.low = low;
  }

  readWhole(reader: BitReader): void {
    this.high = reader.word();
    this.low = reader.word();
    // A writer that resumes a chunk after a restart may use the full width without declaring it.
    this.window = 0;
  }

  read(reader: BitReader): void {
    const code = reader.ones(2);
    if (code !== 0) this.readWindowed(reader, code === 2);
  }

  /** Reads what follows the code of a change. */
  readWindowed(reader: BitReader, isNewWindow: boolean): void {
    if (isNewWindow) this.window = parseWindowField(reader.bits(WINDOW_FIELD_BITS));
    const { window } = this;
    const leading = window >> 6;
    const start = reader.skip(64 - leading - (window & 63)) - leading;
    this.high ^= peekBits(reader.view, start) & highMask(window);
    this.low ^= peekBits(reader.view, start + 32) & lowMask(window);
  }
}
