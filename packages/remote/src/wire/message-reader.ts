import { TsdbError } from '@sediment-tsdb/bytes';
import { PbfReader } from 'pbf';

/** A field's tag is its number times 8, plus one of these. */
export const WireType = { varint: 0, fixed64: 1, bytes: 2, fixed32: 5 } as const;

// A leading U+FEFF is part of a label, not a mark to strip.
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/**
 * A protobuf reader for bytes from the network: no field may reach past its message. Methods take
 * `end`, the offset at which the enclosing message ends. Bad input is `INVALID_ARGUMENT`.
 */
export class MessageReader extends PbfReader {
  /** The tag of the next field, or 0 at the end of the message. */
  tag(end: number): number {
    if (this.pos === end) return 0;
    const tag = this.unsigned(end);
    if (tag < 8 || tag > 0x7fffffff) throw this.malformed('a field number is out of range');
    return tag;
  }

  /** Reads the length of a string, bytes or nested message, and returns where it ends. */
  enter(end: number): number {
    const inner = this.unsigned(end) + this.pos;
    if (inner > end) throw this.malformed('a field is longer than its message');
    return inner;
  }

  /** A uint32, uint64, bool or enum. Values beyond 2^53 are rounded. */
  unsigned(end: number): number {
    return this.varint(end, false);
  }

  /** An int64. */
  signed(end: number): number {
    return this.varint(end, true);
  }

  /** A sint32 or sint64. */
  zigzag(end: number): number {
    const value = this.varint(end, false);
    return value % 2 === 1 ? (value + 1) / -2 : value / 2;
  }

  /** Steps over `count` bytes and returns the offset of the first. */
  advance(count: number, end: number): number {
    if (count > end - this.pos) throw this.malformed('it ends in the middle of a field');
    this.pos += count;
    return this.pos - count;
  }

  double(end: number): number {
    return this.dataView.getFloat64(this.advance(8, end), true);
  }

  text(end: number): string {
    const textEnd = this.enter(end);
    try {
      return decoder.decode(this.buf.subarray(this.advance(textEnd - this.pos, end), textEnd));
    } catch {
      throw this.malformed('a string is not UTF-8');
    }
  }

  /** Steps over the value of a field that the caller does not know. */
  skipValue(tag: number, end: number): void {
    const type = tag & 7;
    if (type === WireType.varint) this.unsigned(end);
    else if (type === WireType.bytes) this.pos = this.enter(end);
    else if (type === WireType.fixed64) this.advance(8, end);
    else if (type === WireType.fixed32) this.advance(4, end);
    else throw this.malformed(`${type} is not a wire type`);
  }

  malformed(reason: string): TsdbError {
    return new TsdbError('INVALID_ARGUMENT', `bad protobuf near byte ${this.pos}: ${reason}`);
  }

  private varint(end: number, isSigned: boolean): number {
    let value: number;
    try {
      value = this.readVarint(isSigned);
    } catch {
      throw this.malformed('a varint does not end');
    }
    if (this.pos > end) throw this.malformed('it ends in the middle of a field');
    return value;
  }
}
