import type { Labels } from '@sediment-tsdb/labels';
import { count, type Dataset, isInShare, noise, START } from './dataset.js';

export interface FleetShape {
  readonly series: number;
  readonly intervalMs: number;
  /** The share of instances that each generation replaces. Default: none. */
  readonly churn?: number;
  readonly generation?: number;
  /** Leaves out the jitter, and with it the milliseconds. */
  readonly wholeSeconds?: boolean;
}

type Kind = 'counter' | 'gauge' | 'bytes' | 'constant';

const SUBJECTS = ['cache', 'database', 'http', 'queue', 'rpc'];
const MEASURES: readonly (readonly [suffix: string, kind: Kind])[] = [
  ['buffer_bytes', 'bytes'],
  ['limit', 'constant'],
  ['load_ratio', 'gauge'],
  ['requests_total', 'counter'],
  ['sent_bytes_total', 'counter'],
];
const METRICS = SUBJECTS.flatMap((subject) => MEASURES.map(([suffix]) => `${subject}_${suffix}`));
const RESOURCES = ['accounts', 'items', 'orders', 'search'];
/** No two series of an instance share a path, so PromQL can drop their names and tell them apart. */
const PATHS = METRICS.flatMap((_, metric) => RESOURCES.map((name) => `/api/${metric}/${name}`));
const REGIONS = ['ap-south-1', 'eu-west-1', 'us-east-1'];
const JOBS = ['auth', 'billing', 'cart', 'catalog', 'gateway', 'mail', 'search', 'shipping'];
const JITTER_SHARE = 0.1;
const MAX_JITTER_MS = 20;

export const SERIES_PER_INSTANCE: number = PATHS.length;

/**
 * The metrics of a fleet of services: 12 labels, and 100 series for each instance, of which 40 are
 * counters, 40 gauges and 20 constants. Each instance is scraped at its own offset, and one scrape
 * in ten is a little late. No sample falls on a multiple of the interval.
 */
export class Fleet implements Dataset {
  readonly series: number;
  readonly instances: readonly Labels[];
  readonly #intervalMs: number;
  readonly #jitterMs: number;
  readonly #offsets: readonly number[];

  constructor({ series, intervalMs, churn = 0, generation = 0, wholeSeconds }: FleetShape) {
    const instances = Math.ceil(series / SERIES_PER_INSTANCE);
    this.series = series;
    this.instances = count(instances, (instance) =>
      instanceLabels(instance, isInShare(instance, churn) ? generation : 0),
    );
    this.#intervalMs = intervalMs;
    this.#jitterMs = wholeSeconds ? 0 : MAX_JITTER_MS;
    this.#offsets = count(instances, (instance) => {
      const offset = 1000 + Math.floor(noise(instance, -1) * (intervalMs - 2000));
      return wholeSeconds ? offset - (offset % 1000) : offset;
    });
  }

  labels(series: number): Labels {
    const place = series % SERIES_PER_INSTANCE;
    const own = this.instances[(series - place) / SERIES_PER_INSTANCE];
    return {
      __name__: METRICS[Math.floor(place / RESOURCES.length)],
      cluster: own.cluster,
      container: own.container,
      environment: own.environment,
      instance: own.instance,
      job: own.job,
      namespace: own.namespace,
      node: own.node,
      path: PATHS[place],
      pod: own.pod,
      region: own.region,
      version: own.version,
    };
  }

  time(series: number, scrape: number): number {
    const instance = Math.floor(series / SERIES_PER_INSTANCE);
    const lateness = noise(~instance, scrape) / JITTER_SHARE;
    const jitter = lateness < 1 ? Math.ceil(lateness * this.#jitterMs) : 0;
    return START + scrape * this.#intervalMs + this.#offsets[instance] + jitter;
  }

  value(series: number, scrape: number): number {
    const scale = noise(series, -2);
    switch (MEASURES[Math.floor(series / RESOURCES.length) % MEASURES.length][1]) {
      case 'counter':
        // Most counters are slow, and a few are very fast.
        return Math.floor((1000 + scrape + noise(series, scrape)) * 5000 * scale * scale * scale);
      case 'gauge':
        return Math.round(500 * scale + 50 * noise(series, scrape)) / 100;
      case 'bytes':
        return 4096 * Math.floor(50_000 * scale + 200 * noise(series, scrape >> 2));
      case 'constant':
        return 1 << (12 * scale);
    }
  }

  *inLabelOrder(): Iterable<number> {
    const keys = this.instances.map((labels) => Object.values(labels).join('\0'));
    const order = count(keys.length, Number).sort((a, b) => (keys[a] < keys[b] ? -1 : 1));
    for (let first = 0; first < SERIES_PER_INSTANCE; first += RESOURCES.length) {
      for (const instance of order) {
        const start = instance * SERIES_PER_INSTANCE + first;
        const end = Math.min(start + RESOURCES.length, this.series);
        for (let series = start; series < end; series++) yield series;
      }
    }
  }
}

function instanceLabels(instance: number, generation: number): Labels {
  const job = JOBS[instance % JOBS.length];
  const region = REGIONS[instance % REGIONS.length];
  const suffix = Math.floor((1 + noise(instance, generation)) * 2 ** 32).toString(16);
  return {
    cluster: `${region}-main`,
    container: `${job}-server`,
    environment: instance % 5 === 4 ? 'staging' : 'production',
    instance: `10.${generation}.${instance >> 8}.${instance & 255}:8080`,
    job,
    namespace: `team-${job}`,
    node: `node-${instance >> 4}`,
    pod: `${job}-${suffix.slice(1)}`,
    region,
    version: `1.${generation}.0`,
  };
}
