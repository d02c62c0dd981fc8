import type { BitReader, BitWriter } from '@sediment-tsdb/bytes';

const view = new DataView(new ArrayBuffer(8));

export function highBitsOf(value: number): number {
  view.setFloat64(0, value);
  return view.getInt32(0);
}

export function lowBitsOf(value: number): number {
  view.setFloat64(0, value);
  return view.getInt32(4);
}

export function floatOf(high: number, low: number): number {
  view.setInt32(0, high);
  view.setInt32(4, low);
  return view.getFloat64(0);
}

export function writeFloat(writer: BitWriter, value: number): void {
  writer.bits(highBitsOf(value), 32);
  writer.bits(lowBitsOf(value), 32);
}

export function readFloat(reader: BitReader): number {
  return floatOf(reader.word(), reader.word());
}
