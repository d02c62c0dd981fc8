const SECTOR_BYTES = 512;

/** What an unsynced overwrite or truncation destroyed, so that a power cut can bring it back. */
interface Undo {
  readonly sequence: number;
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly isTruncation: boolean;
}

/** A moment in the life of a file, up to which a sync makes it durable. */
export interface SyncPoint {
  readonly sequence: number;
  readonly size: number;
}

/**
 * The contents of a file in memory, whatever names it has. An append needs no record, since the
 * synced size says where the unsynced bytes begin.
 */
export class FileNode {
  size: number;
  #buffer: Uint8Array;
  #synced: SyncPoint;
  #undos: Undo[] = [];
  #sequence = 0;
  /** Bytes that can be read, but that no sync will save unless they are written again. */
  #lost = { start: 0, end: 0 };

  /** Takes over `contents`, as synced. */
  constructor(contents: Uint8Array = new Uint8Array(0)) {
    this.#buffer = contents;
    this.size = contents.length;
    this.#synced = { sequence: 0, size: contents.length };
  }

  get hasLostWrites(): boolean {
    return this.#lost.start < this.#lost.end;
  }

  view(): Uint8Array {
    return this.#buffer.subarray(0, this.size);
  }

  append(bytes: Uint8Array): void {
    const size = this.size + bytes.length;
    if (size > this.#buffer.length) this.#reallocate(Math.max(size, Math.floor(1.5 * this.size)));
    this.#buffer.set(bytes, this.size);
    this.size = size;
  }

  overwrite(offset: number, bytes: Uint8Array): void {
    this.#remember(offset, offset + bytes.length, false);
    this.#buffer.set(bytes, offset);
    const { start, end } = this.#lost;
    if (offset <= start) this.#lost = { start: Math.max(start, offset + bytes.length), end };
  }

  truncate(size: number): void {
    if (size >= this.size) {
      this.append(new Uint8Array(size - this.size));
    } else {
      this.#remember(size, this.size, true);
      this.size = size;
      this.#lost = { ...this.#lost, end: Math.min(this.#lost.end, size) };
    }
  }

  loseUnsynced(): void {
    const start = this.hasLostWrites ? this.#lost.start : Infinity;
    if (this.#synced.size >= this.size) return;
    this.#lost = { start: Math.min(start, this.#synced.size), end: this.size };
  }

  /** Gives back the room that was kept for appends. */
  shrinkToFit(): void {
    if (this.#buffer.length > 1.05 * this.size) this.#reallocate(this.size);
  }

  syncPoint(): SyncPoint {
    return { sequence: ++this.#sequence, size: this.size };
  }

  sync(point: SyncPoint = this.syncPoint()): void {
    if (point.sequence < this.#synced.sequence) return;
    this.#synced = point;
    this.#undos = this.#undos.filter((undo) => undo.sequence > point.sequence);
  }

  /** A copy that is as far from durable as this one. */
  clone(): FileNode {
    const copy = new FileNode(this.view().slice());
    copy.#synced = this.#synced;
    copy.#undos = [...this.#undos];
    copy.#sequence = this.#sequence;
    copy.#lost = this.#lost;
    return copy;
  }

  /** What a power cut leaves. A truncation that is lost takes all later changes with it. */
  crash(random: () => number): FileNode {
    const firstLost = this.#undos.findIndex((undo) => undo.isTruncation && random() < 0.5);
    const image = new FileNode(this.view().slice());
    image.#buffer.fill(0, this.#lost.start, this.#lost.end);
    let keptCut = Infinity;
    for (let index = this.#undos.length - 1; index >= 0; index--) {
      const { offset, bytes, isTruncation } = this.#undos[index];
      const isLost = firstLost >= 0 && index >= firstLost;
      if (isTruncation && isLost) {
        image.size = offset;
        image.append(bytes);
      } else if (isTruncation) {
        keptCut = Math.min(keptCut, offset);
      } else if (isLost || random() < 0.5) {
        // What a later truncation cut off stays cut off.
        if (offset < keptCut) image.#buffer.set(bytes.subarray(0, keptCut - offset), offset);
      }
    }
    return new FileNode(damageTail(image.view(), Math.min(this.#synced.size, keptCut), random));
  }

  #remember(offset: number, end: number, isTruncation: boolean): void {
    const bytes = this.#buffer.slice(offset, end);
    this.#undos.push({ sequence: ++this.#sequence, offset, bytes, isTruncation });
  }

  #reallocate(capacity: number): void {
    const buffer = new Uint8Array(capacity);
    buffer.set(this.view());
    this.#buffer = buffer;
  }
}

/** Keeps none, all or a prefix of the bytes after `safeSize`, at times with sectors of zeros. */
function damageTail(contents: Uint8Array, safeSize: number, random: () => number): Uint8Array {
  const unsynced = contents.length - safeSize;
  if (unsynced === 0) return contents;
  // Both extremes get a quarter of the draws: most faults show at one of them.
  const share = Math.min(1, Math.max(0, 2 * random() - 0.5));
  const kept = contents.subarray(0, safeSize + Math.round(share * unsynced));
  if (random() < 0.5) return kept;
  const holeRate = random();
  for (let start = safeSize; start < kept.length; ) {
    const end = start - (start % SECTOR_BYTES) + SECTOR_BYTES;
    if (random() < holeRate) kept.fill(0, start, end);
    start = end;
  }
  return kept;
}
