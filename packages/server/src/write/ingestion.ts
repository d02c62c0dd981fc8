import { type ErrorCode, hasCode, type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { Appender, Database, Labels, Precision, Time } from '@sediment-tsdb/db';
import { fromLabelList, type LabelList, quote } from '@sediment-tsdb/labels';
import { fromMs } from '../time-unit.js';
import type { IncomingSeries } from './incoming-series.js';
import { NO_ENTRY, type RefCache } from './ref-cache.js';

/** Sending the same again could not help. */
const REFUSALS: readonly ErrorCode[] = [
  'OUT_OF_ORDER',
  'OUT_OF_BOUNDS',
  'TOO_OLD',
  'TOO_FAR_IN_FUTURE',
  'DUPLICATE_SAMPLE',
  'INVALID_LABELS',
  'INVALID_ARGUMENT',
  'LIMIT_EXCEEDED',
];
const MAX_REASONS = 5;
const MAX_REASON_LENGTH = 500;
const ITEMS_PER_STEP = 2048;

/** Stands in for labels that are not decoded yet. If the ref is stale, the appender refuses it. */
const UNDECODED: Labels = {};

type Item = 'sample' | 'exemplar' | 'metadata';

/** Stores one write request in one commit, leaving out only what the database refuses. */
export class Ingestion {
  samples = 0;
  histograms = 0;
  exemplars = 0;
  refused = 0;
  /** Why the first few were refused. */
  readonly reasons: string[] = [];

  private readonly incoming: IncomingSeries;
  private readonly cache: RefCache;
  private readonly appender: Appender<Time>;
  private readonly precision: Precision;
  private hasDescribed = false;
  /** Of the current series. */
  private entry = NO_ENTRY;
  private ref = Number.NaN;
  private labels = UNDECODED;

  constructor(incoming: IncomingSeries, db: Database<Time>, cache: RefCache) {
    this.incoming = incoming;
    this.cache = cache;
    this.appender = db.appender();
    this.precision = db.precision;
  }

  /** If it throws, nothing was stored. */
  *run(): Task {
    try {
      while (this.addSome()) yield;
      for (const [index, { metric, ...metadata }] of this.incoming.metadata.entries()) {
        try {
          this.appender.setMetadata({ __name__: metric }, metadata);
        } catch (error) {
          this.refuse(error, 1);
        }
        if (index % ITEMS_PER_STEP === 0) yield;
      }
      this.appender.commit();
    } catch (error) {
      this.appender.rollback();
      // The cache would take the lost metadata for stored when it is sent again.
      if (this.hasDescribed) this.cache.clear();
      throw error;
    }
  }

  /** False once the request is at its end. */
  private addSome(): boolean {
    const { incoming } = this;
    for (let items = 0; items < ITEMS_PER_STEP; items += 1 + incoming.samples.length) {
      if (!incoming.next()) return false;
      try {
        this.addSeries();
      } catch (error) {
        this.refuse(error, incoming.samples.length + incoming.exemplars.length || 1);
      }
    }
    return true;
  }

  /** Throws if the labels are bad. */
  private addSeries(): void {
    const { cache, incoming } = this;
    const { labelBytes, labelsStart, labelsEnd, samples, exemplars, metadataHash } = incoming;
    let entry = cache.find(labelBytes, labelsStart, labelsEnd, this.entry);
    const knownRef = entry === NO_ENTRY ? Number.NaN : cache.ref(entry);
    this.ref = knownRef;
    this.labels = entry === NO_ENTRY ? toLabels(incoming.labels()) : UNDECODED;

    for (let i = 0; i < samples.length; i++) this.add('sample', i);
    for (let i = 0; i < exemplars.length; i++) this.add('exemplar', i);
    const knownHash = this.ref === knownRef ? cache.metadataHash(entry) : 0;
    const isDescribed = metadataHash !== 0 && metadataHash !== knownHash && this.add('metadata', 0);

    if (entry === NO_ENTRY && !Number.isNaN(this.ref)) {
      entry = cache.add(labelBytes, labelsStart, labelsEnd);
    }
    if (entry === NO_ENTRY) return;
    cache.set(entry, this.ref, isDescribed ? metadataHash : knownHash);
    this.entry = entry;
  }

  /** Whether it was taken. */
  private add(item: Item, index: number): boolean {
    try {
      if (item === 'sample') this.addSample(index);
      else if (item === 'exemplar') this.addExemplar(index);
      else this.describe();
      return true;
    } catch (error) {
      if (this.labels === UNDECODED && hasCode(error, 'INVALID_LABELS')) {
        this.labels = toLabels(this.incoming.labels());
        return this.add(item, index);
      }
      this.refuse(error, 1);
      return false;
    }
  }

  private addSample(index: number): void {
    const { appender, labels, ref, precision } = this;
    const { samples } = this.incoming;
    const time = fromMs(precision, samples.timestamps[index]);
    const startMs = samples.startTimeAt(index);
    const startTime = startMs === 0 ? undefined : fromMs(precision, startMs);
    const histogram = samples.histogramAt(index);
    if (histogram !== undefined) {
      this.ref = appender.appendHistogram(labels, time, histogram, ref, startTime);
      this.histograms++;
      return;
    }
    this.ref = samples.isStaleAt(index)
      ? appender.appendStale(labels, time, ref)
      : appender.append(labels, time, samples.values[index], ref, startTime);
    this.samples++;
  }

  private addExemplar(index: number): void {
    const { labels, timestamp, value } = this.incoming.exemplars[index];
    const exemplar = {
      labels: toLabels(labels),
      timestamp: fromMs(this.precision, timestamp),
      value,
    };
    this.ref = this.appender.appendExemplar(this.labels, exemplar, this.ref);
    this.exemplars++;
  }

  private describe(): void {
    this.ref = this.appender.setMetadata(this.labels, this.incoming.seriesMetadata(), this.ref);
    this.hasDescribed = true;
  }

  private refuse(error: unknown, count: number): void {
    if (!hasCode(error, ...REFUSALS)) throw error;
    this.refused += count;
    if (this.reasons.length === MAX_REASONS) return;
    this.reasons.push(`${error.code}: ${error.message}`.slice(0, MAX_REASON_LENGTH));
  }
}

function toLabels(list: LabelList): Labels {
  const labels = fromLabelList(list);
  if (2 * Object.keys(labels).length === list.length) return labels;
  const seen = new Set<string>();
  const repeated = list.find((name, i) => i % 2 === 0 && seen.size === seen.add(name).size);
  throw new TsdbError('INVALID_LABELS', `the label ${quote(repeated ?? '')} is given twice`);
}
