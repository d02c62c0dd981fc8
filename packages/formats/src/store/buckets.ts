import { ByteWriter, TsdbError } from '@sediment-tsdb/bytes';
import type { FileSystem, ReadableFile, WritableFile } from '@sediment-tsdb/fs';

/** About what the objects behind an empty buffer weigh. */
const WRITER_OVERHEAD_BYTES = 512;
const FIRST_CAPACITY = 128;
const MIN_SPARE_BYTES = 1 << 16;
const MAX_SPARES = 4;

interface Bucket {
  bytes: number;
  writer: ByteWriter | undefined;
  /** The offset and length of each piece in the file. */
  readonly pieces: number[];
}

/**
 * Records grouped by a numeric key. They gather in memory and overflow into one file, so that any
 * number of keys takes bounded memory and two descriptors. Add everything, `seal`, then read.
 */
export class Buckets {
  private readonly fs: FileSystem;
  private readonly path: string;
  private readonly budgetBytes: number;
  private readonly buckets = new Map<number, Bucket>();
  private readonly filling = new Set<Bucket>();
  /** Large buffers that fell idle. Input in time order moves on to a key that will fill one. */
  private readonly spares: ByteWriter[] = [];
  private heldBytes = 0;
  private lastKey = Number.NaN;
  private last: Bucket | undefined;
  private output: WritableFile | undefined;
  private input: ReadableFile | undefined;

  constructor(fs: FileSystem, path: string, budgetBytes: number) {
    this.fs = fs;
    this.path = path;
    this.budgetBytes = budgetBytes;
  }

  /** A writer with room for `length` bytes, all of which the caller must add at once. */
  writerFor(key: number, length: number): ByteWriter {
    if (this.heldBytes > this.budgetBytes) this.spill();
    const bucket = key === this.lastKey && this.last !== undefined ? this.last : this.select(key);
    const writer = bucket.writer ?? this.open(bucket);
    bucket.bytes += length;
    this.heldBytes += length;
    writer.reserve(length);
    return writer;
  }

  seal(): void {
    if (this.output === undefined) return;
    this.spill();
    for (const bucket of this.filling) bucket.writer = undefined;
    this.filling.clear();
    this.spares.length = 0;
    this.output.close();
    this.input = this.fs.open(this.path);
  }

  /** Ascending. */
  keys(): number[] {
    return [...this.buckets.keys()].sort((a, b) => a - b);
  }

  bytesIn(key: number): number {
    return this.buckets.get(key)?.bytes ?? 0;
  }

  /** The records of these keys, in pieces that each hold whole records, each key's oldest first. */
  *read(keys: readonly number[]): Generator<Uint8Array, void, void> {
    for (const key of keys) {
      const { pieces = [], writer } = this.buckets.get(key) ?? {};
      for (let i = 0; i < pieces.length; i += 2) {
        const piece = this.input?.read(pieces[i], pieces[i + 1]);
        if (piece?.length !== pieces[i + 1]) {
          throw new TsdbError('IO', 'the temporary file was cut short', { file: this.path });
        }
        yield piece;
      }
      if (writer !== undefined) yield writer.written();
    }
  }

  /** Removes the file. */
  close(): void {
    if (this.output === undefined) return;
    this.output.close();
    this.input?.close();
    this.output = undefined;
    this.fs.remove(this.path);
  }

  private select(key: number): Bucket {
    let bucket = this.buckets.get(key);
    if (bucket === undefined) {
      bucket = { bytes: 0, writer: undefined, pieces: [] };
      this.buckets.set(key, bucket);
    }
    this.lastKey = key;
    this.last = bucket;
    return bucket;
  }

  private open(bucket: Bucket): ByteWriter {
    bucket.writer = this.spares.pop() ?? new ByteWriter(FIRST_CAPACITY);
    this.filling.add(bucket);
    this.heldBytes += WRITER_OVERHEAD_BYTES;
    return bucket.writer;
  }

  private spill(): void {
    this.output ??= this.fs.create(this.path);
    for (const bucket of this.filling) {
      const { writer } = bucket;
      if (writer === undefined) continue;
      if (writer.length > 0) {
        bucket.pieces.push(this.output.size, writer.length);
        this.output.write(writer.written());
      }
      // A busy key is likely to stay busy, and keeping its buffer saves growing another.
      if (writer.length < Math.max(4 * WRITER_OVERHEAD_BYTES, writer.buffer.length / 3)) {
        bucket.writer = undefined;
        this.filling.delete(bucket);
        if (writer.buffer.length >= MIN_SPARE_BYTES && this.spares.length < MAX_SPARES)
          this.spares.push(writer);
      }
      writer.length = 0;
    }
    this.heldBytes = 0;
  }
}
