import { type BitReader, peekBits } from '@sediment-tsdb/bytes';
import { checkedTime, damaged } from './chunk.js';
import type { SampleBuffer } from './sample-buffer.js';
import { highMask, lowMask, parseWindowField, WINDOW_FIELD_BITS } from './xor-value.js';

/**
 * Appends the samples of an XOR chunk, whose layout is in xor-slots.ts. `into` has room for them.
 *
 * Queries spend their time in this loop, so it keeps the cursor and the value in local variables,
 * and looks for the end of the data once a sample.
 */
export function decodeXor(reader: BitReader, count: number, into: SampleBuffer): void {
  const { timestamps, valueBits } = into;
  const { view, end } = reader;
  const first = into.length;
  const last = first + count - 1;
  reader.skip(16);
  let time = checkedTime(reader.varint());
  let high = reader.word();
  let low = reader.word();
  timestamps[first] = time;
  valueBits[2 * first] = low;
  valueBits[2 * first + 1] = high;

  let delta = count > 1 ? reader.uvarint() : 0;
  checkedTime(time + delta);
  let leading = 0;
  let width = 64;
  let highBits = -1;
  let lowBits = -1;
  let position = reader.position;
  const second = first + 1;
  for (let i = second; i <= last; i++) {
    // At least the top 25 bits are good: enough for a time code, or for a 0 and a value's code.
    let ahead = view.getInt32(position >>> 3) << (position & 7);
    if (i === second) {
      // The second sample has no time code.
    } else if (ahead >= 0) {
      ahead <<= 1;
      position += 1;
    } else {
      const ones = Math.clz32(~ahead);
      if (ones < 4) {
        const fieldBits = 11 + 3 * ones;
        const field = (ahead << (ones + 1)) >> (32 - fieldBits);
        delta += field === -1 << (fieldBits - 1) ? -field : field;
        position += ones + 1 + fieldBits;
      } else {
        delta += peekBits(view, position + 4) * 2 ** 32 + (peekBits(view, position + 36) >>> 0);
        position += 68;
        checkedTime(time + delta);
      }
      ahead = view.getInt32(position >>> 3) << (position & 7);
    }

    if (ahead >= 0) {
      position += 1;
    } else {
      position += 2;
      if (ahead << 1 < 0) {
        const window = parseWindowField((ahead << 2) >>> (32 - WINDOW_FIELD_BITS));
        position += WINDOW_FIELD_BITS;
        leading = window >> 6;
        width = 64 - leading - (window & 63);
        highBits = highMask(window);
        lowBits = lowMask(window);
      }
      // Reading from `leading` bits early puts the change in its place with no shift.
      const at = (position - leading) >>> 3;
      const shift = (position - leading) & 7;
      const next = view.getInt32(at + 4);
      high ^= ((view.getInt32(at) << shift) | ((next >>> 1) >>> (31 - shift))) & highBits;
      if (lowBits !== 0)
        low ^= ((next << shift) | (view.getUint8(at + 8) >>> (8 - shift))) & lowBits;
      position += width;
    }
    if (position > end) throw damaged(`it ends after ${i - first} of its ${count} samples`);

    time += delta;
    timestamps[i] = time;
    valueBits[2 * i] = low;
    valueBits[2 * i + 1] = high;
  }
  checkedTime(time);
  into.length = last + 1;
}
