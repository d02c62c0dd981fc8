import { ByteWriter, locate } from '@sediment-tsdb/bytes';
import { decodeChunkMarkers, encodeChunkMarkers } from './chunk-marker-record.js';
import { decodeExemplars, encodeExemplars } from './exemplar-record.js';
import { decodeMetadata, encodeMetadata, type LoggedMetadata } from './metadata-record.js';
import { checkRecordType, RecordType } from './record-type.js';
import { SampleBatch } from './sample-batch.js';
import { decodeSamples, writeSampleRecord } from './sample-records.js';
import type { LogRecord } from './segment-reader.js';
import { filterSeries } from './series-record.js';
import { decodeTombstones, encodeTombstones } from './tombstone-record.js';

const METADATA_PER_RECORD = 4096;

/** What a checkpoint keeps. */
export interface RetentionRule {
  /** The series to keep, ascending. All that belongs to others goes. */
  readonly refs: Float64Array;
  /** Samples before it go, and so do tombstones that end before it. */
  readonly minTime: number;
  readonly exemplarMinTime: number;
}

/**
 * The records for a checkpoint, each valid until the next. Every record read gives one item: itself,
 * what is left of it, or `undefined`. Metadata is the exception to that order: only the latest of
 * each series is kept, and comes last.
 */
export function* retainedRecords(
  records: Iterable<LogRecord>,
  rule: RetentionRule,
): Generator<Uint8Array | undefined, void, void> {
  const filter = new RecordFilter(rule);
  for (const { type, bytes, file, offset } of records) {
    checkRecordType(type, file, offset);
    let retained: Uint8Array | undefined;
    try {
      retained = filter.apply(bytes);
    } catch (error) {
      throw locate(error, file, offset);
    }
    yield retained;
  }
  const metadata = [...filter.latestMetadata.values()];
  for (let start = 0; start < metadata.length; start += METADATA_PER_RECORD) {
    yield encodeMetadata(metadata.slice(start, start + METADATA_PER_RECORD));
  }
}

class RecordFilter {
  readonly latestMetadata = new Map<number, LoggedMetadata>();

  private readonly rule: RetentionRule;
  private readonly batch = new SampleBatch();
  private readonly writer = new ByteWriter();
  /** Where in `rule.refs` the next ref is likely to be, since a scrape logs them in order. */
  private guess = 0;

  constructor(rule: RetentionRule) {
    this.rule = rule;
  }

  apply(bytes: Uint8Array): Uint8Array | undefined {
    const { minTime, exemplarMinTime } = this.rule;
    switch (bytes[0]) {
      case RecordType.series:
        return filterSeries(bytes, (ref) => this.keeps(ref));
      case RecordType.tombstones:
        return this.filter(bytes, decodeTombstones, encodeTombstones, (t) => t.maxTime >= minTime);
      case RecordType.exemplars:
        return this.filter(
          bytes,
          decodeExemplars,
          encodeExemplars,
          ({ timestamp }) => timestamp >= exemplarMinTime,
        );
      case RecordType.chunkMarkers:
        return this.filter(bytes, decodeChunkMarkers, encodeChunkMarkers, () => true);
      case RecordType.metadata:
        this.noteMetadata(bytes);
        return undefined;
      default:
        return this.filterSamples(bytes);
    }
  }

  private filter<Entry extends { readonly ref: number }>(
    bytes: Uint8Array,
    decode: (bytes: Uint8Array) => Entry[],
    encode: (entries: Entry[]) => Uint8Array,
    isRecent: (entry: Entry) => boolean,
  ): Uint8Array | undefined {
    const entries = decode(bytes);
    const kept = entries.filter((entry) => isRecent(entry) && this.keeps(entry.ref));
    if (kept.length === 0) return undefined;
    return kept.length === entries.length ? bytes : encode(kept);
  }

  private filterSamples(bytes: Uint8Array): Uint8Array | undefined {
    const { batch, writer } = this;
    batch.clear();
    decodeSamples(bytes, batch);
    const { refs, length } = batch;
    const { timestamps } = batch.samples;
    const { minTime } = this.rule;
    const rows: number[] = [];
    for (let row = 0; row < length; row++) {
      if (timestamps[row] >= minTime && this.keeps(refs[row])) rows.push(row);
    }
    if (rows.length === 0) return undefined;
    if (rows.length === length) return bytes;
    writer.length = 0;
    writeSampleRecord(writer, bytes[0], batch, rows);
    return writer.written();
  }

  private noteMetadata(bytes: Uint8Array): void {
    for (const entry of decodeMetadata(bytes)) {
      if (!this.keeps(entry.ref)) continue;
      // One series can have several refs, so the order of the updates still matters.
      this.latestMetadata.delete(entry.ref);
      this.latestMetadata.set(entry.ref, entry);
    }
  }

  private keeps(ref: number): boolean {
    const { refs } = this.rule;
    let low = this.guess;
    if (low >= refs.length || refs[low] !== ref) {
      low = 0;
      for (let high = refs.length; low < high; ) {
        const middle = (low + high) >>> 1;
        if (refs[middle] < ref) low = middle + 1;
        else high = middle;
      }
      if (low === refs.length || refs[low] !== ref) return false;
    }
    this.guess = low + 1;
    return true;
  }
}
