import { grow } from '@sediment-tsdb/bytes';

/** Numbers byte strings from 0 in order of arrival, with no object for any of them. */
export class ByteTable {
  size = 0;
  /** The strings end to end. Adding one may replace the array. */
  bytes: Uint8Array = new Uint8Array(1 << 12);
  private view: DataView = new DataView(this.bytes.buffer);
  private starts = new Uint32Array(256);
  private hashes = new Int32Array(256);
  /** Open addressing. A slot holds an id plus one, or 0. */
  private slots = new Uint32Array(512);

  start(id: number): number {
    return this.starts[id];
  }

  length(id: number): number {
    return this.starts[id + 1] - this.starts[id];
  }

  /** Whether string `id` stands in `source` at `start`. The caller has checked that it fits. */
  matches(id: number, source: DataView, start: number): boolean {
    const view = this.view;
    const end = this.starts[id + 1];
    let own = this.starts[id];
    let other = start;
    for (; own + 4 <= end; own += 4, other += 4) {
      if (view.getInt32(own, true) !== source.getInt32(other, true)) return false;
    }
    for (; own < end; own++, other++) {
      if (view.getUint8(own) !== source.getUint8(other)) return false;
    }
    return true;
  }

  /** The id of `source[start..end)`, which is the former `size` if the string is new. */
  intern(source: DataView, start: number, end: number): number {
    const hash = hashOf(source, start, end);
    const mask = this.slots.length - 1;
    let slot = hash & mask;
    for (; this.slots[slot] !== 0; slot = (slot + 1) & mask) {
      const id = this.slots[slot] - 1;
      if (this.hashes[id] !== hash || this.length(id) !== end - start) continue;
      if (this.matches(id, source, start)) return id;
    }
    const id = this.size++;
    const at = this.starts[id];
    if (at + end - start > this.bytes.length) {
      this.bytes = grow(this.bytes, at + end - start);
      this.view = new DataView(this.bytes.buffer);
    }
    this.bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), at);
    this.starts = grow(this.starts, id + 2);
    this.starts[id + 1] = at + end - start;
    this.hashes = grow(this.hashes, id + 1);
    this.hashes[id] = hash;
    this.slots[slot] = id + 1;
    if (2 * this.size > this.slots.length) this.rehash();
    return id;
  }

  clear(): void {
    this.size = 0;
    this.slots.fill(0);
  }

  private rehash(): void {
    const slots = new Uint32Array(2 * this.slots.length);
    const mask = slots.length - 1;
    for (let id = 0; id < this.size; id++) {
      let slot = this.hashes[id] & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = id + 1;
    }
    this.slots = slots;
  }
}

function hashOf(source: DataView, start: number, end: number): number {
  let hash = end - start;
  let at = start;
  for (; at + 4 <= end; at += 4) hash = mix(hash ^ source.getInt32(at, true));
  for (; at < end; at++) hash = mix(hash ^ source.getUint8(at));
  return mix(hash);
}

function mix(word: number): number {
  const product = Math.imul(word, 0x9e3779b1);
  return product ^ (product >>> 15);
}
