import { isUtf8 } from 'node:buffer';
import { decodeUtf8, grow, TsdbError } from '@sediment-tsdb/bytes';
import { hashBytes } from './ref-cache.js';

/** No key of remote write 1.0 starts with this byte, since it is no valid tag. */
const KEY_MARK = 0;

/** The symbols of one request of remote write 2.0. They stay bytes until a string is needed. */
export class Symbols {
  count = 0;
  private readonly message: Uint8Array;
  private readonly view: DataView;
  /** The start and the end of each. */
  private bounds: Int32Array = new Int32Array(1024);
  private readonly texts = new Map<number, string>();
  private readonly hashes = new Map<number, number>();

  constructor(message: Uint8Array) {
    this.message = message;
    this.view = new DataView(message.buffer, message.byteOffset, message.length);
  }

  add(start: number, end: number): void {
    this.bounds = grow(this.bounds, 2 * this.count + 2);
    this.bounds[2 * this.count] = start;
    this.bounds[2 * this.count++ + 1] = end;
  }

  text(ref: number): string {
    let text = this.texts.get(ref);
    if (text !== undefined) return text;
    if (ref >= this.count) throw invalid(`there is no symbol ${ref} among ${this.count}`);
    const bytes = this.message.subarray(this.bounds[2 * ref], this.bounds[2 * ref + 1]);
    if (!isUtf8(bytes)) throw invalid(`symbol ${ref} is not UTF-8`);
    text = decodeUtf8(bytes);
    this.texts.set(ref, text);
    return text;
  }

  labels(refs: readonly number[]): string[] {
    if (refs.length % 2 === 1) throw invalid('a label has a name and no value');
    return refs.map((ref) => this.text(ref));
  }

  /** The same for the same text in any request. */
  hash(ref: number): number {
    if (ref >= this.count) return 0;
    let hash = this.hashes.get(ref);
    if (hash === undefined) {
      hash = hashBytes(this.view, this.bounds[2 * ref], this.bounds[2 * ref + 1]);
      this.hashes.set(ref, hash);
    }
    return hash;
  }

  /**
   * Refs differ from one request to the next, so a key spells their symbols out, each behind its
   * length. Returns the length of the key, or 0 if a ref is bad or it does not fit.
   */
  spell(refs: readonly number[], count: number, key: DataView): number {
    const { bounds, view } = this;
    const room = key.byteLength;
    key.setUint8(0, KEY_MARK);
    let length = 1;
    for (let i = 0; i < count; i++) {
      if (refs[i] >= this.count) return 0;
      let at = bounds[2 * refs[i]];
      const end = bounds[2 * refs[i] + 1];
      if (length + 2 + end - at > room) return 0;
      key.setUint16(length, end - at, true);
      length += 2;
      for (; at + 4 <= end; at += 4, length += 4)
        key.setInt32(length, view.getInt32(at, true), true);
      for (; at < end; at++) key.setUint8(length++, view.getUint8(at));
    }
    return length;
  }
}

function invalid(reason: string): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', reason);
}
