import type { Database, Time } from '@sediment-tsdb/db';
import {
  answerLabelNames,
  answerLabelValues,
  answerMetadata,
  answerSeries,
} from './api/label-routes.js';
import { databaseMetrics, formatMetrics, METRICS_TYPE, type Metric } from './api/metrics.js';
import { type Exchange, TEXT_TYPE } from './http/exchange.js';
import { HttpError } from './http/http-error.js';
import { answerAsset, answerPage } from './page/assets.js';
import { answerCompletions, answerCorrelated, answerLines } from './page/exploring.js';
import { answerLargest, answerOverview } from './page/overview.js';
import { answerRead } from './read/remote-read.js';
import type { Receiver } from './write/receiver.js';

export interface Route {
  /** Its path, with `NAME` for a part that varies. */
  readonly path: string;
  readonly methods: readonly string[];
  /** Which limit on concurrency it counts against. Default: none. */
  readonly gate?: 'read' | 'write';
  /** Whether it shows no data, and so needs no token. */
  readonly isPublic?: boolean;
  /** Whether its errors are JSON. Senders of protobuf log the body as it is, and want text. */
  readonly isJson?: boolean;
  answer(exchange: Exchange, db: Database<Time>): void | Promise<void>;
}

const GET = ['GET', 'HEAD'];
const POST = ['POST'];
const QUERY = { methods: [...GET, ...POST], gate: 'read', isJson: true } as const;

/** Without a receiver it is read-only. */
export function listRoutes(receiver: Receiver | undefined, ownMetrics: () => Metric[]): Route[] {
  return [
    {
      path: '/api/v1/write',
      methods: POST,
      gate: 'write',
      answer(exchange, db) {
        if (receiver !== undefined) return receiver.answer(exchange, db);
        throw new HttpError(403, 'this server is read-only. Start it with --writable.');
      },
    },
    { path: '/api/v1/read', methods: POST, gate: 'read', answer: answerRead },
    { path: '/api/v1/series', ...QUERY, answer: answerSeries },
    { path: '/api/v1/labels', ...QUERY, answer: answerLabelNames },
    { path: '/api/v1/label/NAME/values', ...QUERY, answer: answerLabelValues },
    { path: '/api/v1/metadata', ...QUERY, answer: answerMetadata },
    { path: '/', methods: GET, isPublic: true, answer: answerPage },
    { path: '/static/NAME', methods: GET, isPublic: true, answer: answerAsset },
    { path: '/page/overview', ...QUERY, answer: answerOverview },
    { path: '/page/largest', ...QUERY, answer: answerLargest },
    { path: '/page/completions', ...QUERY, answer: answerCompletions },
    { path: '/page/lines', ...QUERY, answer: answerLines },
    { path: '/page/correlated', ...QUERY, answer: answerCorrelated },
    {
      path: '/metrics',
      methods: GET,
      answer(exchange, db) {
        const metrics = [...databaseMetrics(db), ...(receiver?.metrics() ?? []), ...ownMetrics()];
        exchange.send(200, { 'content-type': METRICS_TYPE }, formatMetrics(metrics));
      },
    },
    {
      path: '/-/ready',
      methods: GET,
      isPublic: true,
      answer(exchange, db) {
        // Any call fails once the database is closed, and this one reads nothing.
        db.metadata([]);
        exchange.send(200, { 'content-type': TEXT_TYPE }, 'Sediment is ready.\n');
      },
    },
  ];
}

/** The path of the route that would answer `path`. */
export function routePath(path: string): string {
  if (/^\/static\/[^/]+$/.test(path)) return '/static/NAME';
  return /^\/api\/v1\/label\/[^/]+\/values$/.test(path) ? '/api/v1/label/NAME/values' : path;
}
