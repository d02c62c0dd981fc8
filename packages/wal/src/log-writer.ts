import { ByteWriter, TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, makeDirectories } from '@sediment-tsdb/fs';
import { type Compression, checkCompression, compressRecord } from './compression.js';
import { DEFAULT_SEGMENT_BYTES, type Payload, writeFragments } from './fragment.js';
import { listLog, segmentPath } from './log-directory.js';
import { SegmentWriter, syncInherited } from './segment-writer.js';

/** Syncing in the background this often leaves little for the sync that ends a segment. */
const WRITE_BACK_BYTES = 8 * 1024 * 1024;
/**
 * A sync is seen to end only when the event loop turns. A caller that never lets it turn gets
 * this many. Few are really running at once, since each rotation waits for the disk.
 */
const MAX_UNSETTLED_SYNCS = 512;
const MAX_KEPT_BUFFER_BYTES = 16 * 1024 * 1024;

export interface LogWriterOptions {
  readonly compression: Compression;
  /** Only a single append that is larger makes a larger segment. 128 MiB by default. */
  readonly segmentBytes?: number;
}

export interface LogPosition {
  readonly segment: number;
  readonly offset: number;
}

/**
 * Appends records to a log. They survive a killed process once `append` returns, and power loss
 * once they are synced. A segment is durable before the next exists, so only the last can be torn.
 */
export class LogWriter {
  /** Set by a failed fsync. Appending, syncing and rotating throw it until `restart`. */
  syncFailure: TsdbError | undefined = undefined;

  private readonly fs: FileSystem;
  private readonly directory: string;
  private readonly compression: Compression;
  private readonly segmentBytes: number;
  private readonly unsettledSyncs = new Set<Promise<TsdbError | undefined>>();
  private frames = new ByteWriter();
  private segment: SegmentWriter;
  private isClosed = false;

  /** Starts a segment after those there are. A torn tail must have been mended. */
  constructor(fs: FileSystem, directory: string, options: LogWriterOptions) {
    const { compression, segmentBytes = DEFAULT_SEGMENT_BYTES } = options;
    checkCompression(compression);
    if (!(segmentBytes > 0)) {
      throw new TsdbError('INVALID_ARGUMENT', `segmentBytes must be positive, not ${segmentBytes}`);
    }
    this.fs = fs;
    this.directory = directory;
    this.compression = compression;
    this.segmentBytes = segmentBytes;
    makeDirectories(fs, directory);
    this.segment = this.createSegment(takeOver(fs, directory));
    try {
      fs.syncDirectory(directory);
    } catch (error) {
      this.segment.file.close();
      throw error;
    }
  }

  /** The end of the last append. */
  get position(): LogPosition {
    return { segment: this.segment.number, offset: this.segment.size };
  }

  /** Logs all of `records` with one write, in one segment, or throws and logs none. */
  append(records: readonly Uint8Array[], options?: { readonly sync?: boolean }): void {
    this.prepare();
    const payloads = records.map((record) => compressRecord(record, this.compression));
    let bytes = this.frame(payloads);
    if (this.segment.size > 0 && this.segment.size + bytes.length > this.segmentBytes) {
      this.rotate();
      bytes = this.frame(payloads);
    }

    const { segment } = this;
    try {
      if (bytes.length > 0) segment.file.write(bytes);
      if (options?.sync) this.syncNow();
    } catch (error) {
      this.tryToTakeBack();
      throw error;
    }
    segment.lastAppendOffset = segment.size;
    segment.size += bytes.length;
    if (
      segment.size - segment.requestedBytes >= WRITE_BACK_BYTES &&
      this.unsettledSyncs.size < MAX_UNSETTLED_SYNCS
    ) {
      this.startSync();
    }
  }

  /** Takes back the append that has just returned, as if it had failed. */
  retract(): void {
    const { segment } = this;
    segment.size = segment.lastAppendOffset;
    segment.requestedBytes = Math.min(segment.requestedBytes, segment.size);
    segment.durableBytes = Math.min(segment.durableBytes, segment.size);
    this.tryToTakeBack();
  }

  /** Resolves once all that was appended before the call is durable. */
  async sync(): Promise<void> {
    this.prepare();
    const { segment } = this;
    const { size } = segment;
    if (size > segment.requestedBytes) this.startSync();
    // The system reports a lost write to only one of several syncs, so all of them count.
    const failures = await Promise.all(this.unsettledSyncs);
    const failure = failures.find(Boolean) ?? this.syncFailure;
    if (failure !== undefined) throw failure;
    segment.durableBytes = Math.max(segment.durableBytes, size);
  }

  /** Syncs the segment, starts the next, and returns the number of the one it closed. */
  rotate(): number {
    this.prepare();
    this.syncNow();
    return this.startNextSegment();
  }

  /**
   * Clears `syncFailure` by starting a new segment, and returns the number of the one abandoned.
   * Nothing up to that one is sure to be durable: checkpoint or remove through it.
   */
  restart(): number {
    this.checkOpen();
    const { segment } = this;
    if (segment.hasFailedAppend) segment.file.truncate(segment.size);
    try {
      // If this works, a power cut before the checkpoint finds no hole in the middle of the log.
      segment.rewriteUnsynced();
      segment.file.sync();
    } catch {
      // The caller has been told that this segment is not durable.
    }
    const abandoned = this.startNextSegment();
    this.unsettledSyncs.clear();
    this.syncFailure = undefined;
    return abandoned;
  }

  /** Syncs, and closes even if that fails. Closing twice is no error. */
  close(): void {
    if (this.isClosed) return;
    try {
      this.prepare();
      this.syncNow();
    } finally {
      this.isClosed = true;
      this.segment.file.close();
    }
  }

  private checkOpen(): void {
    if (this.isClosed) throw new TsdbError('CLOSED', 'the log is closed', { file: this.directory });
  }

  private prepare(): void {
    this.checkOpen();
    this.takeBackFailedAppend();
    if (this.syncFailure !== undefined) throw this.syncFailure;
  }

  private tryToTakeBack(): void {
    try {
      this.takeBackFailedAppend();
    } catch {
      // The first failure is the one to report. Every later call tries this again first.
    }
  }

  private takeBackFailedAppend(): void {
    const { segment } = this;
    if (!segment.hasFailedAppend) return;
    segment.file.truncate(segment.size);
    // Otherwise a power cut could bring the bytes back, or mix them with those of the next append.
    this.guardSync(() => segment.file.sync());
  }

  private frame(payloads: readonly Payload[]): Uint8Array {
    const { frames } = this;
    frames.length = 0;
    for (const payload of payloads) writeFragments(frames, this.segment.size, payload);
    if (frames.buffer.length > MAX_KEPT_BUFFER_BYTES) this.frames = new ByteWriter();
    return frames.written();
  }

  private syncNow(): void {
    const { segment } = this;
    const { file } = segment;
    if (file.size === segment.durableBytes) return;
    this.guardSync(() => file.sync());
    segment.requestedBytes = file.size;
    segment.durableBytes = file.size;
  }

  private startSync(): void {
    const { segment } = this;
    segment.requestedBytes = segment.size;
    const settled: Promise<TsdbError | undefined> = syncOutcome(segment).then((failure) => {
      if (this.unsettledSyncs.delete(settled)) this.syncFailure ??= failure;
      return failure;
    });
    this.unsettledSyncs.add(settled);
  }

  private guardSync(sync: () => void): void {
    try {
      sync();
    } catch (error) {
      this.segment.rewriteUnsynced();
      this.syncFailure ??= toSyncFailure(error);
      throw this.syncFailure;
    }
  }

  private startNextSegment(): number {
    const previous = this.segment;
    this.segment = this.createSegment(previous.number + 1);
    try {
      this.guardSync(() => this.fs.syncDirectory(this.directory));
    } finally {
      previous.file.close();
    }
    return previous.number;
  }

  private createSegment(number: number): SegmentWriter {
    return new SegmentWriter(this.fs, segmentPath(this.directory, number), number);
  }
}

/** Makes durable what a killed writer may have left unsynced, and picks the segment to write. */
function takeOver(fs: FileSystem, directory: string): number {
  const { checkpoint = -1, segments } = listLog(fs, directory);
  const live = segments.filter((segment) => segment > checkpoint);
  let next = (live.at(-1) ?? checkpoint) + 1;
  for (const segment of live.toReversed()) {
    const file = fs.append(segmentPath(directory, segment));
    try {
      syncInherited(fs, file);
      if (file.size > 0) break;
      if (segment === live.at(-1)) next = segment;
    } finally {
      file.close();
    }
  }
  if (next > 0) fs.syncDirectory(directory);
  return next;
}

async function syncOutcome(segment: SegmentWriter): Promise<TsdbError | undefined> {
  try {
    await segment.file.syncInBackground();
    return undefined;
  } catch (error) {
    segment.rewriteUnsynced();
    return toSyncFailure(error);
  }
}

function toSyncFailure(cause: unknown): TsdbError {
  if (cause instanceof TsdbError) return cause;
  return new TsdbError('IO', `the log could not be synced: ${cause}`, { cause });
}
