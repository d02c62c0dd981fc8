import { PbfWriter } from 'pbf';
import { WireType } from './message-reader.js';

/** A protobuf writer whose nested messages need no callback, and which can be used again. */
export class MessageWriter extends PbfWriter {
  /** Starts a nested message. Give the result to `leave`. */
  enter(field: number): number {
    this.writeTag(field, WireType.bytes);
    this.realloc(1);
    return ++this.pos;
  }

  leave(start: number): void {
    const length = this.pos - start;
    let extra = 0;
    for (let rest = length >>> 7; rest > 0; rest >>>= 7) extra++;
    if (extra > 0) {
      this.realloc(extra);
      this.buf.copyWithin(start + extra, start, this.pos);
    }
    this.pos = start - 1;
    this.writeVarint(length);
    this.pos += length;
  }

  /** Appends fields that are already encoded. */
  raw(bytes: Uint8Array): void {
    this.realloc(bytes.length);
    this.buf.set(bytes, this.pos);
    this.pos += bytes.length;
  }

  /** A double field from its halves, since a number does not keep the bits of a NaN. */
  doubleBits(field: number, high: number, low: number): void {
    this.writeTag(field, WireType.fixed64);
    this.writeSFixed32(low);
    this.writeSFixed32(high);
  }

  /** What was written, valid until the next write. The writer starts over. */
  take(): Uint8Array {
    const bytes = this.buf.subarray(0, this.pos);
    this.pos = 0;
    return bytes;
  }
}
