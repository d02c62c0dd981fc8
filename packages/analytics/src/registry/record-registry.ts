import { hasCode, TsdbError } from '@sediment-tsdb/bytes';
import {
  type Appender,
  checkKeys,
  type Database,
  type Duration,
  invalid,
  type Metadata,
  type Time,
} from '@sediment-tsdb/db';
import { type Labels, toLabelList } from '@sediment-tsdb/labels';
import { parseSpan } from '../steps.js';
import { NAME } from '../summary-names.js';

/** What is needed of a prom-client `Registry` to read it. */
export interface ReadableRegistry {
  readonly contentType?: string;
  getMetricsAsJSON(): Promise<readonly CollectedMetric[]>;
}

export interface CollectedMetric {
  readonly name: string;
  readonly help?: string;
  /** Text such as `'counter'`, which prom-client declares as a number. */
  readonly type?: unknown;
  readonly values: readonly {
    readonly value: number;
    readonly labels?: Readonly<Record<string, string | number | undefined>>;
    readonly metricName?: string;
  }[];
}

export interface RecordOptions {
  /** Default: `'15s'`. */
  readonly interval?: Duration;
  /** Added to every series that has no label of that name. Default: none. */
  readonly labels?: Labels;
  /** Told when a round or a sample fails. Recording goes on. Default: a process warning. */
  readonly onError?: (error: Error) => void;
}

export interface Recorder {
  /** Records the registry now. It rejects with the first failure, and keeps the other samples. */
  record(): Promise<void>;
  /** Records a last time, if the database is still open, and ends the rounds. */
  stop(): Promise<void>;
}

const TYPES = ['counter', 'gauge', 'histogram', 'summary'] as const;
const MAX_TIMER_MS = 2 ** 31 - 1;

/**
 * Records a prom-client registry now and at each interval, under the names that a scrape would
 * give. It keeps no process alive, and ends by itself once the database is closed.
 */
export function recordRegistry<T extends Time>(
  db: Database<T>,
  registry: ReadableRegistry,
  options: RecordOptions = {},
): Recorder {
  checkKeys('option', options, ['interval', 'labels', 'onError']);
  const { labels = {}, onError = (error) => process.emitWarning(error) } = options;
  const intervalMs = parseSpan('interval', options.interval ?? '15s');
  if (intervalMs > MAX_TIMER_MS) throw invalid('interval', options.interval, 'at most 24d');
  if (typeof registry?.getMetricsAsJSON !== 'function') {
    throw invalid('the registry', registry, 'a prom-client Registry, such as its `register`');
  }
  if (typeof onError !== 'function') throw invalid('onError', onError, 'a function');
  toLabelList({ ...labels, [NAME]: 'any' });
  const scraper = new Scraper(db.appender(), registry, labels);

  let queue: Promise<unknown> = Promise.resolve();
  let waiting = 0;
  const record = (): Promise<void> => {
    waiting++;
    const round = queue.then(() => scraper.scrape()).finally(() => waiting--);
    queue = round.catch(() => undefined);
    return round;
  };
  const recordInBackground = (): Promise<void> =>
    record()
      .catch((error) => (hasCode(error, 'CLOSED') ? clearInterval(timer) : onError(error)))
      .catch((failure) => process.emitWarning(`onError threw ${failure}`));
  // A collector that is slower than the interval makes rounds be skipped, and not pile up.
  const timer = setInterval(() => waiting === 0 && recordInBackground(), intervalMs).unref();
  void recordInBackground();

  let stopping: Promise<void> | undefined;
  return {
    record,
    stop: () => {
      clearInterval(timer);
      stopping ??= recordInBackground();
      return stopping;
    },
  };
}

class Scraper<T extends Time> {
  private readonly appender: Appender<T>;
  private readonly registry: ReadableRegistry;
  private readonly labels: Labels;
  /** The series of the round before, and their refs. */
  private known = new Map<string, { labels: Labels; ref: number }>();
  private previousMs = Number.NaN;

  constructor(appender: Appender<T>, registry: ReadableRegistry, labels: Labels) {
    this.appender = appender;
    this.registry = registry;
    this.labels = labels;
  }

  async scrape(): Promise<void> {
    const metrics = await this.registry.getMetricsAsJSON();
    // Two rounds in one millisecond would be duplicates, of which only the greater survives.
    while (Date.now() === this.previousMs) await new Promise((resume) => setTimeout(resume, 1));
    this.previousMs = Date.now();
    const time = new Date(this.previousMs);
    const { appender, known } = this;
    const seen: typeof known = new Map();
    const refusals: TsdbError[] = [];
    const attempt = (append: () => void): void => {
      try {
        append();
      } catch (error) {
        if (!(error instanceof TsdbError) || error.code === 'CLOSED') throw error;
        refusals.push(error);
      }
    };
    try {
      for (const metric of metrics) {
        for (const sample of metric.values) {
          const labels = this.labelsOf(metric, sample);
          const key = JSON.stringify(Object.entries(labels).sort());
          attempt(() => {
            const ref = appender.append(labels, time, sample.value, known.get(key)?.ref);
            seen.set(key, { labels, ref });
            if (!known.has(key)) appender.setMetadata(labels, metadataOf(metric), ref);
          });
        }
      }
      for (const [key, { labels, ref }] of known) {
        if (!seen.has(key)) attempt(() => appender.appendStale(labels, time, ref));
      }
      appender.commit();
    } catch (error) {
      appender.rollback();
      throw error;
    }
    this.known = seen;
    if (refusals.length > 0) throw refusals[0];
  }

  private labelsOf(metric: CollectedMetric, sample: CollectedMetric['values'][number]): Labels {
    let name = sample.metricName ?? metric.name;
    // An OpenMetrics registry strips the suffix from its counters when it is first printed.
    const isOpenMetrics = this.registry.contentType?.includes('openmetrics');
    if (isOpenMetrics && metric.type === 'counter' && !name.endsWith('_total')) name += '_total';
    const own = Object.entries(sample.labels ?? {})
      .filter(([, value]) => value !== undefined && value !== '')
      .map(([label, value]) => [label, String(value)]);
    return { ...this.labels, ...Object.fromEntries(own), [NAME]: name };
  }
}

function metadataOf({ type, help }: CollectedMetric): Partial<Metadata> {
  return { type: TYPES.find((known) => known === type), help };
}
