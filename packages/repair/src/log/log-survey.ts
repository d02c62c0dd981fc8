import { basename } from 'node:path';
import type { Task } from '@sediment-tsdb/bytes';
import { type SampleBatch, segmentPath } from '@sediment-tsdb/wal';
import { count, type Findings, type Loss } from '../findings.js';
import { type LogEntry, readLogFile } from './log-entries.js';
import type { LogFile, LogFiles } from './log-files.js';
import type { SeriesBook } from './series-book.js';

/** Where the blocks leave off. */
export interface BlockBounds {
  /** Replay skips the main log's samples before this. */
  readonly floor: number;
  /** The floor if every block whose end is not known were in order. */
  readonly guessedFloor: number;
  /** The time of the last sample in any block. */
  readonly lastSample: number;
}

/** What is amiss in one file of a log. */
export interface FileFaults {
  readonly file: LogFile;
  /** Whether it has bytes or series that cannot be read. */
  isDamaged: boolean;
  /** Whether it has anything that replay would look at and find no series for. */
  hasOrphans: boolean;
  hasMarkers: boolean;
  /** The offset of the last record in which each ref had no series yet. */
  readonly unnamedUntil: Map<number, number>;
}

/** The samples of a ref that the log never names. */
interface Orphans {
  readonly file: string;
  readonly offset: number;
  minTime: number;
  maxTime: number;
  samples: number;
}

const INVALID_TIMES = 'samples whose times are beyond ±2^52';
const BYTES_PER_STEP = 64 * 1024;

/** One pass over a log that decodes every record. The main log must come before the late one. */
export class LogSurvey {
  readonly log: LogFiles;
  readonly faults: FileFaults[] = [];
  /** What mending the log gives up, apart from the orphans. */
  readonly losses: Loss[] = [];
  readonly orphans: Map<number, Orphans> = new Map();
  /** The time of the oldest sample at or above the floor. */
  start: number = Infinity;
  /** Whether it has lost more than an unfinished last write. */
  isDamaged = false;
  records = 0;
  samples = 0;
  exemplars = 0;
  metadata = 0;
  readonly unknownTypes: Set<number> = new Set();

  private readonly book: SeriesBook;
  private readonly findings: Findings;
  /** Absent for the late log, which blocks never hide. */
  private readonly bounds: BlockBounds | undefined;
  private hiddenSamples = 0;

  constructor(log: LogFiles, book: SeriesBook, findings: Findings, bounds?: BlockBounds) {
    this.log = log;
    this.book = book;
    this.findings = findings;
    this.bounds = bounds;
  }

  *run(): Task {
    const { log } = this;
    const stage = `check ${basename(log.directory)}`;
    const total = log.totalBytes;
    const knownDamage = this.findings.damage.length;
    this.checkGaps();
    let [before, reported] = [0, 0];
    for (const file of log.files) {
      const flags = { isDamaged: false, hasOrphans: false, hasMarkers: false };
      const faults: FileFaults = { file, ...flags, unnamedUntil: new Map() };
      this.faults.push(faults);
      for (const entry of readLogFile(file)) {
        this.visit(entry, faults);
        if (before + entry.end - reported < BYTES_PER_STEP) continue;
        reported = before + entry.end;
        yield { stage, done: reported, total };
      }
      before += file.file.size;
    }
    this.conclude();
    this.isDamaged = this.findings.damage.length > knownDamage;
  }

  private checkGaps(): void {
    for (const { directory, first, end } of this.log.gaps) {
      const what = end === first + 1 ? `segment ${first}` : `segments ${first} to ${end - 1}`;
      const file = segmentPath(directory, first);
      const message = `${what} ${end === first + 1 ? 'is' : 'are'} missing`;
      this.findings.damage.push({ file, message });
      this.losses.push({ file, message: `the samples and deletions of the missing ${what}` });
    }
  }

  private visit(entry: LogEntry, faults: FileFaults): void {
    const { findings, book } = this;
    const { file, offset } = entry;
    if (entry.kind !== 'unreadable') this.records++;
    switch (entry.kind) {
      case 'unreadable': {
        const bytes = entry.end - offset;
        const reason = entry.isTornTail ? 'the last write is not finished' : entry.reason;
        const list = entry.isTornTail ? findings.notes : findings.damage;
        list.push({ file, offset, message: `${reason} (${count(bytes, 'byte')})` });
        const message = 'unreadable records: their samples are gone, and their deletions undone';
        this.losses.push({ file, offset, bytes, message: entry.isTornTail ? reason : message });
        faults.isDamaged = true;
        break;
      }
      case 'series':
        if (this.bounds !== undefined) for (const series of entry.series) book.name(series);
        for (const { ref, reason } of entry.invalid) {
          findings.damage.push({ file, offset, message: `series ${ref} is invalid: ${reason}` });
          this.losses.push({ file, offset, message: `the invalid labels of series ${ref}` });
          faults.isDamaged = true;
        }
        break;
      case 'samples':
        this.visitSamples(entry.batch, file, offset, faults);
        if (entry.invalid === 0) break;
        findings.damage.push({ file, offset, message: INVALID_TIMES });
        this.losses.push({ file, offset, samples: entry.invalid, message: INVALID_TIMES });
        faults.isDamaged = true;
        break;
      case 'markers':
        faults.hasMarkers = true;
        break;
      case 'unknown':
        if (this.unknownTypes.has(entry.bytes[0])) break;
        this.unknownTypes.add(entry.bytes[0]);
        findings.unchecked.push({
          file,
          offset,
          message: `record type ${entry.bytes[0]} is unknown`,
        });
        break;
      default:
        this.visitItems(entry, faults);
    }
  }

  private visitItems(entry: Extract<LogEntry, { items: unknown }>, faults: FileFaults): void {
    if (entry.kind !== 'tombstones') this[entry.kind] += entry.items.length;
    for (const item of entry.items) {
      const series = this.book.numberOf(item.ref);
      if (series === undefined) {
        faults.unnamedUntil.set(item.ref, entry.offset);
        faults.hasOrphans = true;
      } else if ('minTime' in item && this.bounds !== undefined) {
        this.book.delete(series, item);
      }
    }
  }

  private visitSamples(batch: SampleBatch, file: string, offset: number, faults: FileFaults): void {
    const { book, bounds } = this;
    const { refs, samples } = batch;
    for (let i = 0; i < samples.length; i++) {
      const time = samples.timestamps[i];
      if (bounds !== undefined && time < bounds.floor) {
        if (time > bounds.lastSample) this.hiddenSamples++;
        continue;
      }
      const series = book.numberOf(refs[i]);
      if (series === undefined) {
        faults.unnamedUntil.set(refs[i], offset);
        faults.hasOrphans = true;
        this.addOrphan(refs[i], time, file, offset);
      } else if (bounds === undefined || book.take(series, time)) {
        this.samples++;
        if (time < this.start) this.start = time;
      }
    }
  }

  private addOrphan(ref: number, time: number, file: string, offset: number): void {
    let orphans = this.orphans.get(ref);
    if (orphans === undefined) {
      orphans = { file, offset, minTime: time, maxTime: time, samples: 0 };
      this.orphans.set(ref, orphans);
    }
    orphans.minTime = Math.min(orphans.minTime, time);
    orphans.maxTime = Math.max(orphans.maxTime, time);
    orphans.samples++;
  }

  private conclude(): void {
    const { findings, orphans, hiddenSamples } = this;
    const { directory: file, listing } = this.log;
    if (hiddenSamples > 0) {
      const what = `${count(hiddenSamples, 'sample')}, later than any in the blocks`;
      findings.notes.push({ file, message: `the "maxTime" of a block hides ${what}` });
    }
    if (orphans.size === 0) return;
    const total = [...orphans.values()].reduce((sum, { samples }) => sum + samples, 0);
    const what = `${count(total, 'sample')} of ${count(orphans.size, 'series')} that no record names`;
    if (this.bounds !== undefined && listing.checkpoint === undefined && listing.segments[0] > 0) {
      const missing = `all before segment ${listing.segments[0]}`;
      findings.damage.push({ file, message: `${missing} is missing, which leaves ${what}` });
      this.losses.push({ file, message: `the samples and deletions of ${missing}` });
    } else {
      findings.notes.push({ file, message: `replay skips ${what}` });
    }
  }
}
