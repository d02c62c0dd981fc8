import { join } from 'node:path';
import { grow, hasCode, locate, type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';
import { type LabelList, normaliseLabelList } from '@sediment-tsdb/labels';
import {
  decodeExemplars,
  decodeMetadata,
  decodeSamples,
  decodeSeries,
  decodeTombstones,
  isSampleRecord,
  LogReader,
  type LogRecord,
  RecordType,
  SampleBatch,
} from '@sediment-tsdb/wal';
import type { BufferSizes } from './buffer-sizes.js';
import { ChunkCache } from './chunk-cache.js';
import { ChunkStore } from './chunk-store.js';
import { LATE_LOG, MAIN_LOG } from './head-log.js';
import { HeadState, type StateOptions } from './head-state.js';
import { RefTable, UNKNOWN_REF } from './ref-table.js';
import { NO_SLOT } from './slot-index.js';

export const CHUNKS_HEAD = 'chunks_head';

/** Beyond this, the difference of two times would not be exact. */
const MAX_TIME = 2 ** 52;

export interface ReplayOptions extends StateOptions {
  readonly readOnly: boolean;
  readonly buffers?: BufferSizes;
  /** Told of whatever was mended or left out. */
  readonly warn: (message: string) => void;
}

/** Rebuilds the head from its logs, and mends their torn tails unless it is read-only. */
export function* replay(
  fs: FileSystem,
  directory: string,
  options: ReplayOptions,
): Task<HeadState> {
  const first = yield* new Replay(fs, directory, options).run(true);
  // With no cache there is nothing to disagree with.
  return first ?? ((yield* new Replay(fs, directory, options).run(false)) as HeadState);
}

class Replay {
  private readonly fs: FileSystem;
  private readonly directory: string;
  private readonly options: ReplayOptions;
  private readonly state: HeadState;
  private readonly cache: ChunkCache;
  private readonly slots = new RefTable();
  private readonly batch = new SampleBatch();
  /** For each sample of `batch`, the series to add it to. */
  private rowSlots: Int32Array = new Int32Array(0);
  private lastNamedRef = 0;
  private unknownSamples = 0;
  private canWriteChunks = true;

  constructor(fs: FileSystem, directory: string, options: ReplayOptions) {
    this.fs = fs;
    this.directory = directory;
    this.options = options;
    const chunks = new ChunkStore(
      fs,
      join(directory, CHUNKS_HEAD),
      options.readOnly,
      options.buffers,
    );
    this.state = new HeadState(chunks, options);
    this.cache = new ChunkCache(this.state);
  }

  /** Gives nothing if chunks_head proves unusable. */
  *run(useCache: boolean): Task<HeadState | undefined> {
    const { state, options } = this;
    let result: HeadState | undefined;
    try {
      if (!useCache) state.chunks.discard();
      else if (!(yield* this.loadCache())) return undefined;
      yield* this.readLog(MAIN_LOG, (record) => this.applyMain(record));
      if (!this.cache.isSound) {
        options.warn(`${CHUNKS_HEAD} does not agree with the log, and is rebuilt from it`);
        return undefined;
      }
      yield* this.readLog(LATE_LOG, (record) => this.applyLate(record));
      if (this.unknownSamples > 0) {
        options.warn(`the log has ${this.unknownSamples} samples of series that it never names`);
      }
      state.chunks.syncRemovals();
      result = state;
      return result;
    } finally {
      if (result === undefined) state.chunks.close();
    }
  }

  private *loadCache(): Task<boolean> {
    try {
      yield* this.cache.load();
      return true;
    } catch (error) {
      if (!hasCode(error, 'CORRUPTION')) throw error;
      this.options.warn(`${error.message}. ${CHUNKS_HEAD} is rebuilt from the log`);
      return false;
    }
  }

  private *readLog(name: string, apply: (record: LogRecord) => void): Task {
    const reader = new LogReader(this.fs, join(this.directory, name));
    let reported = 0;
    for (const record of reader) {
      try {
        apply(record);
      } catch (error) {
        throw locate(error, record.file, record.offset);
      }
      this.makeRoom();
      if (reader.bytesRead - reported < 2 ** 16) continue;
      reported = reader.bytesRead;
      yield { stage: `replay ${name}`, done: reported, total: reader.totalBytes };
    }
    if (reader.tornTail === undefined || this.options.readOnly) return;
    const { file, offset } = reader.tornTail;
    reader.mendTail(() =>
      this.options.warn(`${file}: cannot keep a copy of its torn end, as the disk is full`),
    );
    this.options.warn(`${file}, offset ${offset}: an unfinished last write was cut off`);
  }

  /** A full disk must not stop the open that could free it. The next commit reports the failure. */
  private makeRoom(): void {
    if (!this.canWriteChunks) return;
    try {
      this.state.makeRoom();
    } catch (error) {
      if (!hasCode(error, 'IO')) throw error;
      this.canWriteChunks = false;
      this.options.warn(`${error.message}. Full chunks stay in memory for now`);
    }
  }

  private applyMain({ type, bytes }: LogRecord): void {
    const { annotations } = this.state;
    if (isSampleRecord(type)) {
      this.applySamples(bytes);
    } else if (type === RecordType.series) {
      decodeSeries(bytes, (ref, labels) => this.applySeries(ref, labels));
    } else if (type === RecordType.tombstones) {
      for (const tombstone of this.withSlots(decodeTombstones(bytes)))
        this.applyTombstone(tombstone);
    } else if (type === RecordType.exemplars) {
      for (const exemplar of this.withSlots(decodeExemplars(bytes)))
        annotations.addExemplar(exemplar);
    } else if (type === RecordType.metadata) {
      for (const metadata of this.withSlots(decodeMetadata(bytes))) annotations.describe(metadata);
    }
  }

  private applySeries(ref: number, labels: LabelList): void {
    const { series, aliases } = this.state;
    const slot = series.findOrAdd(normaliseLabelList(labels));
    const earlier = series.logRef(slot);
    if (earlier !== 0 && earlier !== ref)
      aliases.set(slot, [...(aliases.get(slot) ?? []), earlier]);
    // A log that gives one ref to two series means the later from here on. The earlier one must
    // not write under it again.
    const rival = this.slots.get(ref);
    if (rival !== UNKNOWN_REF && rival !== slot && series.logRef(rival) === ref) {
      series.setLogRef(rival, 0);
      aliases.set(rival, [...(aliases.get(rival) ?? []), ref]);
    }
    series.setLogRef(slot, ref);
    this.slots.set(ref, slot);
    this.cache.adopt(ref, slot);
    this.lastNamedRef = Math.max(this.lastNamedRef, ref);
    this.state.series.reserveRef(ref);
  }

  private applySamples(bytes: Uint8Array): void {
    const { refs, samples } = this.decode(bytes);
    const { timestamps, length } = samples;
    const { ordered } = this.state;
    const { floor } = ordered;
    this.rowSlots = grow(this.rowSlots, length);
    const { rowSlots } = this;
    this.slots.getAll(refs, length, rowSlots);
    for (let i = 0; i < length; i++) {
      if (checkTime(timestamps[i], this.directory) < floor) {
        this.state.mainLogIsStale = true;
        rowSlots[i] = NO_SLOT;
      } else if (rowSlots[i] === UNKNOWN_REF) {
        this.skipUnknown(refs[i]);
      }
    }
    // Prometheus logs refused and late samples here too, which `append` passes over. The late ones
    // are in the other log.
    if (this.cache.take(rowSlots, samples)) ordered.append(rowSlots, samples);
  }

  private applyTombstone(tombstone: { slot: number; minTime: number; maxTime: number }): void {
    const { ordered } = this.state;
    if (tombstone.minTime === -Infinity && tombstone.maxTime === Infinity) {
      // Prometheus moved the series out of the head, and it may come back with any times.
      ordered.clear(tombstone.slot);
      return;
    }
    const range = ordered.clamp(tombstone.slot, tombstone);
    if (range !== undefined) ordered.delete(tombstone.slot, range);
  }

  private applyLate({ type, bytes }: LogRecord): void {
    if (!isSampleRecord(type)) return;
    const { refs, samples } = this.decode(bytes);
    // A power cut can keep a late commit and take the record that named one of its series.
    const isOrphaned = refs.subarray(0, samples.length).some((ref) => ref > this.lastNamedRef);
    if (isOrphaned) this.state.lateLogIsStale = true;
    for (let i = 0; i < samples.length; i++) {
      checkTime(samples.timestamps[i], this.directory);
      const slot = this.slots.get(refs[i]);
      if (isOrphaned || slot === UNKNOWN_REF) this.skipUnknown(refs[i]);
      else this.state.late.append(slot, samples, i);
    }
  }

  private decode(bytes: Uint8Array): SampleBatch {
    this.batch.clear();
    decodeSamples(bytes, this.batch);
    return this.batch;
  }

  private skipUnknown(ref: number): void {
    this.unknownSamples++;
    this.state.series.reserveRef(ref);
  }

  /** The items of series that the log has named. */
  private withSlots<T extends { ref: number }>(items: readonly T[]): (T & { slot: number })[] {
    return items
      .map((item) => ({ ...item, slot: this.slots.get(item.ref) }))
      .filter(({ slot }) => slot !== UNKNOWN_REF);
  }
}

function checkTime(time: number, directory: string): number {
  if (Math.abs(time) <= MAX_TIME) return time;
  const advice = `Run \`tsdb-cli repair ${directory} --dry-run\` to see what can be kept.`;
  throw new TsdbError('CORRUPTION', `the time ${time} is out of range. ${advice}`);
}
