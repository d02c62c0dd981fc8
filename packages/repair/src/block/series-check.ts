import { basename, dirname } from 'node:path';
import type { Task } from '@sediment-tsdb/bytes';
import type { SeriesEntry } from '@sediment-tsdb/index';
import { inspectChunk } from '../chunk-content.js';
import { append, count, type Findings } from '../findings.js';
import type { ChunkFiles } from './chunk-files.js';
import { Content } from './content.js';
import { compareRawLabels, describeLabels, type IndexFile, type RawLabels } from './index-file.js';
import { PostingsCheck } from './postings-check.js';
import { hasOrderedNames, scanSeries } from './series-scan.js';

const CHUNKS_PER_STEP = 512;

/** One pass over an index and every chunk that it names. */
export class SeriesCheck {
  readonly content: Content = new Content();
  readonly postings: PostingsCheck;
  private readonly index: IndexFile;
  private readonly chunks: ChunkFiles;
  private readonly findings: Findings;
  /** Faults that would repeat for every chunk are told once, with a count. */
  private readonly chunksByMissingFile = new Map<string, number>();
  private readonly unknownReasons = new Set<string>();
  private looseChunks = 0;
  private referredBytes = 0;
  private lastRef = -1;

  constructor(index: IndexFile, chunks: ChunkFiles, findings: Findings) {
    this.index = index;
    this.chunks = chunks;
    this.findings = findings;
    this.postings = new PostingsCheck(index);
  }

  *run(): Task {
    const { index } = this;
    const stage = `check ${basename(dirname(index.window.path))}`;
    let previous: RawLabels | undefined;
    let seriesEnd = index.seriesStart;
    let work = 0;
    for (const scanned of scanSeries(index)) {
      if (scanned === undefined) {
        yield;
      } else if (scanned.kind === 'bad padding') {
        index.fault(scanned.offset, 'the padding before a series is not zero');
      } else if (scanned.kind === 'series') {
        const { id, offset, entry } = scanned;
        const labels = index.labelsOf(entry);
        this.checkLabels(offset, labels, previous);
        this.postings.addSeries(id, labels ?? []);
        this.content.series++;
        for (let i = 0; i < entry.chunkCount; i++) {
          this.checkChunkEntry(offset, labels, entry, i);
          this.checkChunk(labels, entry, i);
          if (++work % CHUNKS_PER_STEP === 0)
            yield { stage, done: offset, total: index.seriesLimit };
        }
        previous = labels ?? previous;
        seriesEnd = scanned.end;
      } else {
        const bytes = count(scanned.end - scanned.offset, 'byte');
        index.fault(scanned.offset, `no series can be read in ${bytes}`);
      }
    }
    yield* this.postings.run(seriesEnd);
    this.conclude();
  }

  private checkLabels(offset: number, labels?: RawLabels, previous?: RawLabels): void {
    const { index } = this;
    if (labels === undefined) {
      if (index.symbols) index.fault(offset, 'a series names a symbol that is not in the table');
    } else if (!hasOrderedNames(labels)) {
      index.fault(offset, 'label names are missing, repeated or out of order', labels);
    } else if (previous !== undefined && compareRawLabels(previous, labels) >= 0) {
      index.fault(offset, `the series does not sort after ${describeLabels(previous)}`, labels);
    }
  }

  private checkChunkEntry(
    offset: number,
    labels: RawLabels | undefined,
    { minTimes, maxTimes, chunkRefs }: SeriesEntry,
    i: number,
  ): void {
    let fault: string | undefined;
    if (!Number.isSafeInteger(minTimes[i]) || !Number.isSafeInteger(maxTimes[i])) {
      fault = 'has times beyond what a sample can have';
    } else if (i > 0 && minTimes[i] <= maxTimes[i - 1]) {
      fault = `overlaps the one for ${minTimes[i - 1]} to ${maxTimes[i - 1]}`;
    } else if (chunkRefs[i] <= this.lastRef) {
      fault = 'is not stored after the one before it';
    }
    this.lastRef = chunkRefs[i];
    if (fault === undefined) return;
    this.index.fault(offset, `the chunk for ${minTimes[i]} to ${maxTimes[i]} ${fault}`, labels);
  }

  private checkChunk(labels: RawLabels | undefined, entry: SeriesEntry, i: number): void {
    const { chunks, findings } = this;
    const [minTime, maxTime, ref] = [entry.minTimes[i], entry.maxTimes[i], entry.chunkRefs[i]];
    const tell = (reason: string, list = findings.damage): void => {
      const message = `${reason} (times ${minTime} to ${maxTime})`;
      list.push({
        ...chunks.placeOf(ref),
        ...(labels && { series: describeLabels(labels) }),
        message,
      });
    };
    if (!chunks.hasFileOf(ref)) {
      const { file } = chunks.placeOf(ref);
      this.chunksByMissingFile.set(file, (this.chunksByMissingFile.get(file) ?? 0) + 1);
      return;
    }
    const stored = chunks.read(ref);
    if (typeof stored !== 'string') this.referredBytes += stored.size;
    const chunk = inspectChunk(stored);
    if ('reason' in chunk) {
      if (chunk.isUnknown) this.content.addUnknownChunk(minTime, maxTime);
      if (!chunk.isUnknown) tell(chunk.reason);
      else if (!this.unknownReasons.has(chunk.reason)) tell(chunk.reason, findings.unchecked);
      this.unknownReasons.add(chunk.reason);
      return;
    }
    this.content.addChunk(chunk);
    if (!chunk.isAscending) {
      tell('the samples of a chunk do not ascend in time');
    } else if (chunk.minTime < minTime || chunk.maxTime > maxTime) {
      tell(`a chunk runs from ${chunk.minTime} to ${chunk.maxTime}, outside what the index says`);
    } else if (chunk.minTime > minTime || chunk.maxTime < maxTime) {
      this.looseChunks++;
    }
  }

  private conclude(): void {
    const { index, chunks, findings, looseChunks } = this;
    append(findings.damage, index.damage);
    append(findings.damage, chunks.damage);
    for (const [file, missing] of this.chunksByMissingFile) {
      const message = `the file is missing, and the index names ${count(missing, 'chunk')} in it`;
      findings.damage.push({ file, message });
    }
    if (looseChunks > 0) {
      // Early releases of Prometheus kept a chunk's range when they deleted from its ends.
      const message = `the index gives ${count(looseChunks, 'chunk')} a wider range than needed`;
      findings.notes.push({ file: index.window.path, message });
    }
    const spare = chunks.recordBytes - this.referredBytes;
    if (spare > 0 && findings.damage.length === 0) {
      const message = `no series refers to ${count(spare, 'byte')} of these files`;
      findings.notes.push({ file: chunks.directory, message });
    }
  }
}
