import { locate, type Task } from '@sediment-tsdb/bytes';
import {
  decodeExemplars,
  decodeMetadata,
  decodeSamples,
  isSampleRecord,
  type LoggedExemplar,
  type LoggedMetadata,
  type LogPosition,
  type LogRecord,
  RecordType,
  SampleBatch,
} from '@sediment-tsdb/wal';
import type { LogRange } from './log-range.js';
import type { Logs, Positions } from './logs.js';

/**
 * A commit with one late sample goes to the late log whole, so a series that is written in order
 * may still alternate between the logs. While both have records, this many are sorted together.
 */
const MIXED_ROUND_SAMPLES = 100_000;

/** A run of whole records from both logs. */
export interface Round {
  readonly batch: SampleBatch;
  readonly annotations: (LoggedExemplar | LoggedMetadata)[];
  /** Where the next round begins. */
  readonly end: Positions;
}

/** Reads rounds into one batch, which each overwrites. */
export class RoundReader {
  private readonly logs: Logs;
  private readonly batch = new SampleBatch();
  private readonly scratch = { main: new SampleBatch(), late: new SampleBatch() };

  constructor(logs: Logs) {
    this.logs = logs;
  }

  /** Reads until it has about `size` samples. Times stand in for the order of the commits. */
  *read(from: Positions, until: Positions, size: number): Task<Round> {
    const { batch, logs, scratch } = this;
    const main = new Lookahead(logs.range('main', from, until), scratch.main);
    const late = new Lookahead(logs.range('late', from, until), scratch.late);
    const annotations: Round['annotations'] = [];
    batch.clear();
    try {
      const isMixed = main.peek() < Infinity && late.peek() < Infinity;
      const limit = isMixed ? Math.max(size, MIXED_ROUND_SAMPLES) : size;
      while (batch.length + annotations.length < limit) {
        const next = main.peek() <= late.peek() ? main : late;
        if (next.peek() === Infinity) break;
        next.take(batch, annotations);
        yield;
      }
      return { batch, annotations, end: { main: main.position, late: late.position } };
    } finally {
      main.close();
      late.close();
    }
  }
}

/** One log, with its next record decoded. */
class Lookahead {
  /** Just past what has been taken. */
  position: LogPosition;
  private readonly range: LogRange;
  private readonly samples: SampleBatch;
  private annotations: Round['annotations'] = [];
  private newest: number | undefined;

  constructor(range: LogRange, scratch: SampleBatch) {
    this.range = range;
    this.position = range.position;
    this.samples = scratch;
  }

  /** The newest time in the next record: `-Infinity` if it has no samples, `Infinity` at the end. */
  peek(): number {
    if (this.newest !== undefined) return this.newest;
    const record = this.range.next();
    if (record === undefined) this.position = this.range.position;
    this.newest = record === undefined ? Infinity : this.decode(record);
    return this.newest;
  }

  take(batch: SampleBatch, annotations: Round['annotations']): void {
    const { refs, samples, length } = this.samples;
    batch.reserve(length);
    batch.refs.set(refs.subarray(0, length), batch.length);
    for (let i = 0; i < length; i++) batch.samples.pushFrom(samples, i);
    for (const annotation of this.annotations) annotations.push(annotation);
    this.position = this.range.position;
    this.newest = undefined;
  }

  close(): void {
    this.range.close();
  }

  private decode({ type, bytes, file, offset }: LogRecord): number {
    this.samples.clear();
    this.annotations = [];
    try {
      if (isSampleRecord(type)) decodeSamples(bytes, this.samples);
      else if (type === RecordType.exemplars) this.annotations = decodeExemplars(bytes);
      else if (type === RecordType.metadata) this.annotations = decodeMetadata(bytes);
    } catch (error) {
      throw locate(error, file, offset);
    }
    const { timestamps, length } = this.samples.samples;
    let newest = -Infinity;
    for (let i = 0; i < length; i++) if (timestamps[i] > newest) newest = timestamps[i];
    return Math.min(newest, Number.MAX_VALUE);
  }
}
