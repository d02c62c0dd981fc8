import { runTask } from '@sediment-tsdb/bytes';
import type { Database, Time } from '@sediment-tsdb/db';
import type { Metric } from '../api/metrics.js';
import type { Exchange } from '../http/exchange.js';
import { HttpError } from '../http/http-error.js';
import { protobufBody } from '../http/protobuf-body.js';
import { type IncomingSeries, Version1Series } from './incoming-series.js';
import { Ingestion } from './ingestion.js';
import { RefCache } from './ref-cache.js';
import { Version2Series } from './version-2-series.js';

/** By the `proto` parameter of the Content-Type. */
const VERSIONS = new Map<string, new (message: Uint8Array) => IncomingSeries>([
  ['prometheus.WriteRequest', Version1Series],
  ['io.prometheus.write.v2.Request', Version2Series],
]);
const KINDS = ['samples', 'histograms', 'exemplars'] as const;
const WARNING_INTERVAL_MS = 60_000;

/** Receives remote write for one database. */
export class Receiver {
  private readonly cache = new RefCache();
  private readonly totals = { samples: 0, histograms: 0, exemplars: 0, refused: 0 };
  private warnedAtMs = -Infinity;

  /** A sender repeats a request after a 5xx, and drops it after a 4xx. */
  async answer(exchange: Exchange, db: Database<Time>): Promise<void> {
    const { request, response, settings, signal } = exchange;
    const report = (counts?: Ingestion): void => {
      for (const kind of KINDS) {
        response.setHeader(`x-prometheus-remote-write-${kind}-written`, counts?.[kind] ?? 0);
      }
    };
    report();
    const Version = versionOf(request.headers['content-type']);
    const ingestion = new Ingestion(new Version(await protobufBody(exchange)), db, this.cache);
    await runTask(ingestion.run(), { signal });
    report(ingestion);
    for (const kind of [...KINDS, 'refused'] as const) this.totals[kind] += ingestion[kind];
    if (ingestion.refused === 0) return exchange.send(204, {});

    const summary = `${ingestion.refused} refused, and the rest of the write is stored`;
    if (performance.now() - this.warnedAtMs >= WARNING_INTERVAL_MS) {
      this.warnedAtMs = performance.now();
      settings.logger.warn(`${summary}. ${ingestion.reasons[0]}`);
    }
    throw new HttpError(400, [`${summary}.`, ...ingestion.reasons].join('\n'));
  }

  metrics(): Metric[] {
    const { samples, histograms, exemplars, refused } = this.totals;
    return [
      ['received_samples_total', 'Float samples stored by remote write.', samples],
      ['received_histograms_total', 'Histogram samples stored by remote write.', histograms],
      ['received_exemplars_total', 'Exemplars stored by remote write.', exemplars],
      ['refused_total', 'Samples, exemplars and metadata left out of remote writes.', refused],
      ['cached_series', 'Series that remote write knows by their bytes.', this.cache.count],
    ];
  }
}

function versionOf(contentType = ''): new (message: Uint8Array) => IncomingSeries {
  const [, name = 'prometheus.WriteRequest'] = /;\s*proto="?([^";\s]*)/i.exec(contentType) ?? [];
  const version = VERSIONS.get(name);
  if (version !== undefined) return version;
  throw new HttpError(415, `the message must be ${[...VERSIONS.keys()].join(' or ')}, not ${name}`);
}
