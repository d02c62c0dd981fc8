import { ByteWriter, compareBytes, grow, TsdbError } from '@sediment-tsdb/bytes';
import { beginSection, endSection, LENGTH_BYTES } from './section.js';

/** The symbol table of an index being written. It stays in memory: the offset tables repeat it. */
export class SymbolTableBuilder {
  count = 0;
  private readonly section = new ByteWriter(4096);
  /** Where each symbol's length field is, and then the end of the last symbol. */
  private offsets = new Uint32Array(256);
  private lastLength = 0;

  constructor() {
    beginSection(this.section);
    this.section.u32(0);
    this.offsets[0] = this.section.length;
  }

  /** What the length field of the section would say with one more symbol. */
  sizeWith(bytes: Uint8Array): number {
    const lengthBytes = Math.ceil((32 - Math.clz32(bytes.length | 1)) / 7);
    return this.section.length - LENGTH_BYTES + lengthBytes + bytes.length;
  }

  add(bytes: Uint8Array): void {
    const { section } = this;
    const lastStart = section.length - this.lastLength;
    if (this.count > 0 && compareBytes(section.buffer, lastStart, section.length, bytes) >= 0) {
      throw new TsdbError(
        'INVALID_ARGUMENT',
        `symbol ${this.count} does not come after the one before it in UTF-8 order`,
      );
    }
    section.uvarint(bytes.length);
    section.bytes(bytes);
    this.lastLength = bytes.length;
    if (++this.count === this.offsets.length) this.offsets = grow(this.offsets, this.count + 1);
    this.offsets[this.count] = section.length;
  }

  /** The size of a symbol with its length field. */
  storedSize(ref: number): number {
    return this.offsets[ref + 1] - this.offsets[ref];
  }

  isEmptyString(ref: number): boolean {
    return this.storedSize(ref) === 1;
  }

  /** The whole section. No symbol may be added afterwards. */
  finish(): Uint8Array {
    this.section.view.setUint32(LENGTH_BYTES, this.count);
    endSection(this.section, LENGTH_BYTES);
    return this.section.written();
  }

  /** Appends a symbol with its length in front. */
  copyTo(output: ByteWriter, ref: number): void {
    const end = this.offsets[ref + 1];
    output.reserve(end - this.offsets[ref]);
    const source = this.section.buffer;
    const target = output.buffer;
    let length = output.length;
    for (let at = this.offsets[ref]; at < end; at++) target[length++] = source[at];
    output.length = length;
  }
}
