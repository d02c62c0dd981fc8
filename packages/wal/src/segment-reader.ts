import { ByteWriter, hasCode, locate, readU32, TsdbError } from '@sediment-tsdb/bytes';
import type { ReadableFile } from '@sediment-tsdb/fs';
import { checkRecordSize, decompressRecord } from './compression.js';
import {
  endsRecord,
  findFragment,
  fragmentEnd,
  fragmentFault,
  HEADER_BYTES,
  isZero,
  PAGE_BYTES,
  PART_MASK,
  startsRecord,
} from './fragment.js';
import { oldFormat } from './log-directory.js';
import { isTornWrite } from './torn-write.js';

const WINDOW_BYTES = 8 * PAGE_BYTES;
/** What segments began with before Prometheus 2.4. */
const OLD_FORMAT_MAGIC = 0x43af00ef;

const CUT_REASON = 'the file ends in the middle of a record';
const FAULT_REASONS = {
  cut: CUT_REASON,
  header: 'invalid fragment header',
  checksum: 'checksum mismatch',
} as const;

export interface LogRecord {
  readonly type: number;
  /** Decompressed, with the type byte in front. Valid until the next record is read. */
  readonly bytes: Uint8Array;
  readonly file: string;
  readonly offset: number;
  /** The offset just past the record, from which reading can resume. */
  readonly end: number;
}

export interface SegmentDamage {
  readonly file: string;
  /** The start of the first record that cannot be read. */
  readonly offset: number;
  readonly reason: string;
  /** Whether an interrupted write explains it. That is possible only in a log's last segment. */
  readonly isTorn: boolean;
}

export interface SegmentOptions {
  /** Where to start: 0, or the `offset` or `end` of a record. */
  readonly offset?: number;
  /** Whether this is the last segment of its log, which may hold data that was never synced. */
  readonly isLast?: boolean;
}

/** Reads the records of one segment, of whatever type, up to the size it had when it was opened. */
export class SegmentReader {
  /** Why `next` last gave no record, unless it was the end of the file. */
  damage: SegmentDamage | undefined = undefined;

  private readonly file: ReadableFile;
  private readonly isLast: boolean;
  private readonly joined = new ByteWriter(0);
  private offset: number;
  private window: Uint8Array = new Uint8Array(0);
  private windowStart = 0;
  private page: Uint8Array = this.window;
  private pageStart = -1;

  /** The caller opens `file` with `open`, and closes it. */
  constructor(file: ReadableFile, { offset = 0, isLast = false }: SegmentOptions = {}) {
    if (!Number.isSafeInteger(offset) || offset < 0) {
      throw new TsdbError('INVALID_ARGUMENT', `${offset} is not an offset`, { file: file.path });
    }
    this.file = file;
    this.offset = offset;
    this.isLast = isLast;
  }

  /** The next record, or `undefined` at the end of the file or at `damage`. */
  next(): LogRecord | undefined {
    while (this.damage === undefined) {
      const at = this.seek(this.offset);
      if (at >= this.page.length) return undefined;
      if (this.page[at] === 0) {
        this.skipPadding(at);
      } else {
        const record = this.readRecord();
        if (record !== undefined) return record;
      }
    }
    return undefined;
  }

  /** Moves past `damage` to the next sound start of a record, and returns the bytes given up. */
  skipDamage(): { start: number; end: number } {
    const start = this.damage?.offset ?? this.offset;
    if (this.damage === undefined) return { start, end: start };
    this.damage = undefined;
    while (this.offset < this.file.size) {
      const from = this.seek(this.offset);
      const at = findFragment(this.page, from);
      if (at < 0) {
        this.offset = this.pageStart + PAGE_BYTES;
      } else if (startsRecord(this.page[at])) {
        this.offset = this.pageStart + at;
        return { start, end: this.offset };
      } else {
        this.offset = this.pageStart + fragmentEnd(this.page, at);
      }
    }
    return { start, end: this.file.size };
  }

  /** Gives `undefined` for damage, and for the empty records that Prometheus can write. */
  private readRecord(): LogRecord | undefined {
    const start = this.offset;
    const { joined } = this;
    joined.length = 0;
    for (;;) {
      const at = this.seek(this.offset);
      const { page } = this;
      if (at >= page.length) return this.stop(start, CUT_REASON, true);
      const fault = fragmentFault(page, at);
      if (fault !== undefined) return this.stopAtFragment(start, at, FAULT_REASONS[fault]);
      const flags = page[at];
      const isFirst = this.offset === start;
      if (startsRecord(flags) !== isFirst) {
        return this.stop(start, `a record lacks its ${isFirst ? 'start' : 'end'}`, false);
      }

      const end = fragmentEnd(page, at);
      const piece = page.subarray(at + HEADER_BYTES, end);
      this.offset = this.pageStart + end;
      try {
        if (isFirst && endsRecord(flags)) return this.toRecord(piece, flags, start);
        checkRecordSize(joined.length + piece.length);
        joined.bytes(piece);
        if (endsRecord(flags)) return this.toRecord(joined.written(), flags, start);
      } catch (error) {
        if (hasCode(error, 'CORRUPTION')) return this.stop(start, error.reason, false);
        throw locate(error, this.file.path, start);
      }
    }
  }

  private toRecord(payload: Uint8Array, flags: number, offset: number): LogRecord | undefined {
    if (payload.length === 0) return undefined;
    const bytes = decompressRecord(payload, flags & ~PART_MASK);
    if (bytes.length === 0) return undefined;
    return { type: bytes[0], bytes, file: this.file.path, offset, end: this.offset };
  }

  /**
   * Writers pad a page that has no room for a fragment, and the last page when they close. Early
   * ones then went on in the same file, but in a last segment that is far likelier to be a hole.
   */
  private skipPadding(at: number): void {
    const start = this.offset;
    if (!isZero(this.page, at)) {
      this.stopAtFragment(start, at, 'data follows zeros within a page');
      return;
    }
    const pageEnd = this.pageStart + PAGE_BYTES;
    this.offset = pageEnd;
    if (PAGE_BYTES - at <= HEADER_BYTES) return;
    if (this.isLast) {
      if (pageEnd !== this.file.size) this.stop(start, 'zeros where records should be', true);
    } else if (at === 0) {
      if (this.isZeroFrom(pageEnd)) this.offset = Math.max(pageEnd, this.file.size);
      else this.stop(start, 'a page is all zeros', true);
    }
  }

  private stopAtFragment(start: number, at: number, reason: string): undefined {
    const { page, pageStart } = this;
    if (this.offset === 0 && page.length >= 4 && readU32(page, 0) === OLD_FORMAT_MAGIC) {
      throw oldFormat(this.file.path);
    }
    return this.stop(start, reason, isTornWrite(page, at, this.isZeroFrom(pageStart + PAGE_BYTES)));
  }

  private stop(offset: number, reason: string, looksTorn: boolean): undefined {
    this.damage = { file: this.file.path, offset, reason, isTorn: looksTorn && this.isLast };
    return undefined;
  }

  private isZeroFrom(start: number): boolean {
    for (let offset = start; offset < this.file.size; offset += WINDOW_BYTES) {
      if (!isZero(this.read(offset))) return false;
    }
    return true;
  }

  /** Makes `page` the one that holds `offset`, and returns the place in it. */
  private seek(offset: number): number {
    const at = offset % PAGE_BYTES;
    const pageStart = offset - at;
    if (pageStart !== this.pageStart) {
      if (pageStart >= this.windowStart + this.window.length) {
        // The first window is the largest, so it serves for all.
        this.window = this.read(pageStart, this.window);
        this.windowStart = pageStart;
      }
      const from = pageStart - this.windowStart;
      this.page = this.window.subarray(from, from + PAGE_BYTES);
      this.pageStart = pageStart;
    }
    return at;
  }

  private read(offset: number, spare?: Uint8Array): Uint8Array {
    const length = Math.min(WINDOW_BYTES, this.file.size - offset);
    if (length <= 0) return new Uint8Array(0);
    const bytes = this.file.read(offset, length, spare);
    // Views of a Buffer are slower to make, and would give the decoders two classes of array.
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  }
}
