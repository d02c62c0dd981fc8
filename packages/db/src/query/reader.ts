import { compareUtf8, TsdbError } from '@sediment-tsdb/bytes';
import { AGGREGATES, type Aggregate, type Histogram } from '@sediment-tsdb/chunkenc';
import type { Metadata } from '@sediment-tsdb/head';
import { compareLabelLists, formatLabels, fromLabelList, labelValue } from '@sediment-tsdb/labels';
import { checkKeys, invalid, oneOf } from '../arguments.js';
import { type Duration, duration } from '../options.js';
import { currentExpiries, type Store } from '../store.js';
import type { Time, TimeRange } from '../time-scale.js';
import type { Request } from './cursor.js';
import { scanLabels } from './label-scan.js';
import { isWhole } from './piece.js';
import { Query, sourcesFor } from './query.js';
import { OpenQueries } from './results.js';
import { parseSelectors, type Selector } from './selectors.js';
import { countSamples, decode, type Series, StoredSeries } from './series.js';

export interface SelectOptions<T extends Time = number> extends TimeRange<T> {
  /** Reads the blocks that Thanos downsampled to this step, such as `'5m'`, and no raw samples. */
  readonly resolution?: Duration;
  /** The part of downsampled chunks to read. It goes with `resolution`. */
  readonly aggregate?: Aggregate;
}

export interface LabelOptions<T extends Time = number> extends TimeRange<T> {
  /** Default: every series. */
  readonly match?: Selector;
}

export interface LatestSample<T extends Time = number> {
  readonly labels: Record<string, string>;
  readonly timestamp: T;
  /** NaN for a histogram. */
  readonly value: number;
  readonly histogram?: Histogram;
}

/** One observation behind a sample, such as a request with its trace id. */
export interface Exemplar<T extends Time = number> {
  readonly timestamp: T;
  readonly value: number;
  readonly labels: Readonly<Record<string, string>>;
}

export interface SeriesExemplars<T extends Time = number> {
  readonly labels: Record<string, string>;
  /** Oldest first. */
  readonly exemplars: Exemplar<T>[];
}

export interface MetricMetadata extends Metadata {
  readonly metric: string;
}

const RANGE_KEYS = ['minTime', 'maxTime'];
const SELECT_KEYS = [...RANGE_KEYS, 'resolution', 'aggregate'];

/** The reading half of a database. `Database` states the contracts. */
export class Reader {
  private readonly store: Store;
  private readonly open = new OpenQueries();

  constructor(store: Store) {
    this.store = store;
  }

  select(selector: Selector, options: SelectOptions<Time>): IterableIterator<Series<Time>> {
    checkKeys('option', options, SELECT_KEYS);
    const resolution = duration('resolution', options.resolution ?? 0);
    const aggregate =
      resolution > 0 ? oneOf('aggregate', options.aggregate, AGGREGATES) : undefined;
    if (aggregate !== options.aggregate)
      throw invalid('resolution', options.resolution, 'given with aggregate');
    const { scale, maxQuerySamples } = this.store.settings;
    const context = { scale };
    let total = 0;
    return this.open.results(
      this.begin(selector, options, 'samples', resolution, aggregate),
      ({ labels, pieces }) => {
        if (maxQuerySamples !== Infinity) {
          for (const piece of pieces)
            total += isWhole(piece) ? countSamples([piece]) : decode([piece]).length;
          if (total > maxQuerySamples) {
            const reason = `at ${formatLabels(labels)} the query passes maxQuerySamples, ${maxQuerySamples}`;
            throw new TsdbError('LIMIT_EXCEEDED', `${reason}. Narrow the selector or the range.`);
          }
        }
        return new StoredSeries(labels, pieces, context);
      },
    );
  }

  latest(selector: Selector, range: TimeRange<Time>): IterableIterator<LatestSample<Time>> {
    checkKeys('option', range, RANGE_KEYS);
    return this.open.results(this.begin(selector, range, 'newest'), ({ labels, pieces }) => {
      const samples = decode(pieces);
      const last = samples.length - 1;
      if (last < 0 || samples.isStaleAt(last)) return undefined;
      const histogram = samples.histogramAt(last);
      return {
        labels: fromLabelList(labels),
        timestamp: this.store.settings.scale.fromStored(samples.timestamps[last]),
        value: samples.values[last],
        ...(histogram && { histogram }),
      };
    });
  }

  series(selector: Selector, range: TimeRange<Time>): IterableIterator<Record<string, string>> {
    checkKeys('option', range, RANGE_KEYS);
    return this.open.results(this.begin(selector, range, 'labels'), ({ labels }) =>
      fromLabelList(labels),
    );
  }

  labels(name: string | undefined, options: LabelOptions<Time>): string[] {
    checkKeys('option', options, [...RANGE_KEYS, 'match']);
    const range = this.store.settings.scale.toStoredRange(options);
    return scanLabels(this.store, name, parseSelectors(options.match ?? '{}'), range);
  }

  exemplars(selector: Selector, range: TimeRange<Time>): SeriesExemplars<Time>[] {
    checkKeys('option', range, RANGE_KEYS);
    const { head, settings } = this.store;
    const { minTime, maxTime } = settings.scale.toStoredRange(range);
    const expired = new Set(
      currentExpiries(this.store).flatMap(({ matchers, before }) =>
        head.exemplars(matchers).filter(({ timestamp }) => timestamp < before),
      ),
    );
    const found = [
      ...new Set(parseSelectors(selector).flatMap((matchers) => head.exemplars(matchers))),
    ]
      .filter((exemplar) => !expired.has(exemplar))
      .filter(({ timestamp }) => timestamp >= minTime && timestamp <= maxTime)
      .sort((a, b) => a.timestamp - b.timestamp);
    const bySlot = new Map<number, Exemplar<Time>[]>();
    for (const { slot, timestamp, value, labels } of found) {
      const exemplars = bySlot.get(slot) ?? [];
      exemplars.push({
        timestamp: settings.scale.fromStored(timestamp),
        value,
        labels: fromLabelList(labels),
      });
      bySlot.set(slot, exemplars);
    }
    return [...bySlot]
      .map(([slot, exemplars]) => ({ labels: head.series.labels(slot), exemplars }))
      .sort((a, b) => compareLabelLists(a.labels, b.labels))
      .map(({ labels, exemplars }) => ({ labels: fromLabelList(labels), exemplars }));
  }

  metadata(selector: Selector): MetricMetadata[] {
    const distinct = new Map<string, MetricMetadata>();
    for (const matchers of parseSelectors(selector)) {
      for (const { labels, metadata } of this.store.head.metadata(matchers)) {
        const entry = { metric: labelValue(labels, '__name__'), ...metadata };
        distinct.set(JSON.stringify(entry), entry);
      }
    }
    return [...distinct.values()].sort((a, b) => compareUtf8(a.metric, b.metric));
  }

  close(): void {
    this.open.close();
  }

  private begin(
    selector: Selector,
    times: TimeRange<Time>,
    reads: Request['reads'],
    resolution = 0,
    aggregate?: Aggregate,
  ): Query {
    const { store } = this;
    const range = store.settings.scale.toStoredRange(times);
    const request = { range, expiries: currentExpiries(store), reads, aggregate };
    return new Query(
      store,
      sourcesFor(store, range, resolution),
      parseSelectors(selector),
      request,
    );
  }
}
