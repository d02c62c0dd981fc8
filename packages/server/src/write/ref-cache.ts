import { randomInt } from 'node:crypto';
import { grow } from '@sediment-tsdb/bytes';

export const NO_ENTRY = -1;
/** Longer keys are not kept. */
export const MAX_KEY_BYTES: number = 16 * 1024;

/** Room for two million series with labels of the usual size. */
const MAX_BYTES = 384 * 2 ** 20;
/** What an entry takes besides its key. */
const ENTRY_BYTES = 32;
/** Keys that were made to collide are turned away, and so slow nobody else down. */
const MAX_PROBES = 64;
/** A full cache starts over once it has turned away this many keys for each that it holds. */
const MISSES_PER_ENTRY = 4;
const SEED = randomInt(2 ** 31);

/**
 * Series refs by the bytes in which a sender spells their labels, so that a known series costs no
 * string. Entries are numbered in order of arrival, and their keys lie end to end.
 *
 * Senders go round all their series. Evicting the oldest would make every look-up miss once they no
 * longer fit, so a full cache keeps what it has until the misses show that it is out of date.
 */
export class RefCache {
  count = 0;
  private readonly maxBytes: number;
  private keys: Uint8Array = new Uint8Array(1024);
  private keyView: DataView = new DataView(this.keys.buffer);
  /** Key `i` lies between offsets `i` and `i + 1`. */
  private offsets: Int32Array = new Int32Array(64);
  private hashes: Int32Array = new Int32Array(64);
  private refs: Float64Array = new Float64Array(64);
  private metadataHashes: Int32Array = new Int32Array(64);
  /** Open addressing. A place holds an entry plus one, or 0. */
  private table: Int32Array = new Int32Array(128);
  private turnedAway = 0;

  constructor(maxBytes: number = MAX_BYTES) {
    this.maxBytes = maxBytes;
  }

  /** Senders repeat their order, so the entry after `previous` is tried before any hashing. */
  find(bytes: DataView, start: number, end: number, previous: number): number {
    const guess = previous + 1;
    if (guess < this.count && this.hasKey(guess, bytes, start, end)) return guess;
    const { table } = this;
    const hash = hashBytes(bytes, start, end);
    for (let probe = 0; probe < MAX_PROBES; probe++) {
      const entry = table[(hash + probe) & (table.length - 1)] - 1;
      if (entry === NO_ENTRY) break;
      if (this.hashes[entry] === hash && this.hasKey(entry, bytes, start, end)) return entry;
    }
    return NO_ENTRY;
  }

  /** Makes an entry for a key that `find` did not know, if there is room. It must then be `set`. */
  add(bytes: DataView, start: number, end: number): number {
    const length = end - start;
    if (length === 0 || length > MAX_KEY_BYTES) return NO_ENTRY;
    const entry = this.count;
    const offset = this.offsets[entry];
    if (offset + length + (entry + 1) * ENTRY_BYTES > this.maxBytes) {
      if (++this.turnedAway > MISSES_PER_ENTRY * entry) this.clear();
      return NO_ENTRY;
    }
    this.reserve(entry + 2, offset + length);
    this.hashes[entry] = hashBytes(bytes, start, end);
    if (!this.place(entry)) return NO_ENTRY;
    this.keys.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, length), offset);
    this.offsets[++this.count] = offset + length;
    return entry;
  }

  set(entry: number, ref: number, metadataHash: number): void {
    this.refs[entry] = ref;
    this.metadataHashes[entry] = metadataHash;
  }

  ref(entry: number): number {
    return this.refs[entry];
  }

  /** Stands for the metadata that the series was last given. */
  metadataHash(entry: number): number {
    return this.metadataHashes[entry];
  }

  clear(): void {
    this.count = 0;
    this.turnedAway = 0;
    this.table.fill(0);
  }

  private hasKey(entry: number, bytes: DataView, start: number, end: number): boolean {
    const { keyView } = this;
    const shift = this.offsets[entry] - start;
    if (this.offsets[entry + 1] !== end + shift) return false;
    let at = end;
    // Neighbours share their first labels, so a mismatch shows sooner from the end.
    for (; at - 4 >= start; at -= 4) {
      if (bytes.getInt32(at - 4, true) !== keyView.getInt32(at - 4 + shift, true)) return false;
    }
    while (--at >= start) if (bytes.getUint8(at) !== keyView.getUint8(at + shift)) return false;
    return true;
  }

  private place(entry: number): boolean {
    const { table } = this;
    for (let probe = 0; probe < MAX_PROBES; probe++) {
      const place = (this.hashes[entry] + probe) & (table.length - 1);
      if (table[place] !== 0) continue;
      table[place] = entry + 1;
      return true;
    }
    return false;
  }

  private reserve(entries: number, keyBytes: number): void {
    if (keyBytes > this.keys.length) {
      const keys = new Uint8Array(Math.min(2 * keyBytes, this.maxBytes));
      keys.set(this.keys);
      this.keys = keys;
      this.keyView = new DataView(keys.buffer);
    }
    if (entries <= this.offsets.length) return;
    this.offsets = grow(this.offsets, entries);
    this.hashes = grow(this.hashes, entries);
    this.refs = grow(this.refs, entries);
    this.metadataHashes = grow(this.metadataHashes, entries);
    this.table = new Int32Array(2 * this.offsets.length);
    for (let entry = 0; entry < this.count; entry++) this.place(entry);
  }
}

/** It differs from one process to the next. */
export function hashBytes(bytes: DataView, start: number, end: number): number {
  let hash = SEED ^ (end - start);
  let at = start;
  for (; at + 4 <= end; at += 4) hash = mix(hash, bytes.getInt32(at, true));
  for (; at < end; at++) hash = mix(hash, bytes.getUint8(at));
  return mix(hash, 0);
}

export function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}
