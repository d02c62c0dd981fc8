import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Database, Time } from '@sediment-tsdb/db';
import type { Metric } from './api/metrics.js';
import { Access } from './http/access.js';
import { Exchange, JSON_TYPE, TEXT_TYPE } from './http/exchange.js';
import { Gate } from './http/gate.js';
import { errorJson, HttpError, toHttpError } from './http/http-error.js';
import { type HandlerOptions, invalid, resolveOptions, type Settings } from './options.js';
import { listRoutes, type Route, routePath } from './routes.js';
import { fixedSource, type Source } from './source.js';
import { Receiver } from './write/receiver.js';

/** Answers any request, if only with an error. It resolves when the answer has left. */
export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** A request listener for a server of your own. The database stays yours to close. */
export function createHandler(db: Database<Time>, options: HandlerOptions = {}): Handler {
  const settings = resolveOptions(options);
  checkDatabase(db, settings);
  return handlerFor(fixedSource(db), settings);
}

export function checkDatabase(db: Database<Time>, { writable }: Settings): void {
  if (typeof db?.select !== 'function') throw invalid('the database', 'what `await open()` gives');
  // A read-only database had better throw now than at the first write.
  if (writable) db.appender();
}

export function handlerFor(source: Source, settings: Settings): Handler {
  const dispatcher = new Dispatcher(source, settings);
  return (request, response) => dispatcher.handle(new Exchange(request, response, settings));
}

/** Takes a request past the checks and limits to its route, and answers its failure. */
class Dispatcher {
  private readonly source: Source;
  private readonly settings: Settings;
  private readonly access: Access;
  private readonly routes: ReadonlyMap<string, Route>;
  /** Apart, so that slow readers cannot hold up writes. */
  private readonly gates: Readonly<Record<'read' | 'write', Gate>>;
  /** By their labels. */
  private readonly requestCounts = new Map<string, number>();

  constructor(source: Source, settings: Settings) {
    this.source = source;
    this.settings = settings;
    this.access = new Access(settings);
    const routes = listRoutes(settings.writable ? new Receiver() : undefined, () => this.metrics());
    this.routes = new Map(routes.map((route) => [route.path, route]));
    const { maxConcurrency } = settings;
    this.gates = { read: new Gate(maxConcurrency), write: new Gate(maxConcurrency) };
  }

  async handle(exchange: Exchange): Promise<void> {
    const { pathPrefix } = this.settings;
    const isOurs = exchange.path.startsWith(pathPrefix);
    const path = routePath(exchange.path.slice(pathPrefix.length) || '/');
    const route = isOurs ? this.routes.get(path) : undefined;
    let entered: Gate | undefined;
    try {
      this.check(exchange, route);
      const gate = route.gate && this.gates[route.gate];
      await gate?.enter(exchange.signal);
      entered = gate;
      await this.source.use((db) => route.answer(exchange, db));
    } catch (error) {
      this.fail(exchange, route, error);
    }
    // An answer takes memory until the client has read it, so it keeps its place.
    await exchange.closed;
    entered?.leave();
    const { headersSent, statusCode } = exchange.response;
    const labels = `{route="${route?.path ?? 'other'}",code="${headersSent ? statusCode : 'none'}"}`;
    this.requestCounts.set(labels, (this.requestCounts.get(labels) ?? 0) + 1);
  }

  private check({ request, path }: Exchange, route: Route | undefined): asserts route is Route {
    this.access.checkSite(request);
    if (route === undefined) {
      const advice = /\/query(_range)?$/.test(path)
        ? '. For PromQL, let a Prometheus read from /api/v1/read.'
        : '';
      throw new HttpError(404, `there is nothing at ${path}${advice}`);
    }
    if (!route.isPublic) this.access.checkCredentials(request);
    if (!route.methods.includes(request.method ?? '')) {
      const allow = route.methods.join(', ');
      throw new HttpError(405, `the method must be one of ${allow}`, { allow });
    }
  }

  private fail(exchange: Exchange, route: Route | undefined, error: unknown): void {
    const { request, response, signal } = exchange;
    const failure = toHttpError(signal.aborted ? signal.reason : error);
    if (failure.status === 500 || (response.headersSent && !signal.aborted)) {
      this.settings.logger.error(`${request.method} ${route?.path} failed: ${failure.message}`);
    }
    if (response.headersSent || request.socket.destroyed) {
      // Only a broken connection tells the client that what it has is not the whole answer.
      request.socket.destroy();
      return;
    }
    const isJson = route?.isJson ?? route === undefined;
    const headers = { ...failure.headers, 'content-type': isJson ? JSON_TYPE : TEXT_TYPE };
    exchange.send(failure.status, headers, isJson ? errorJson(failure) : `${failure.message}\n`);
  }

  private metrics(): Metric[] {
    const byGate = (state: 'active' | 'waiting'): [string, number][] =>
      Object.entries(this.gates).map(([kind, gate]) => [`{kind="${kind}"}`, gate[state]]);
    const { freshAtMs } = this.source;
    const ageSeconds = freshAtMs && (Date.now() - freshAtMs) / 1000;
    return [
      ['http_requests_total', 'Requests that have ended.', this.requestCounts],
      ['http_active_requests', 'Requests being served.', byGate('active')],
      ['http_waiting_requests', 'Requests waiting for their turn.', byGate('waiting')],
      ['view_age_seconds', 'How far a read-only server may lag its directory.', ageSeconds],
    ];
  }
}
