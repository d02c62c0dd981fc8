import { once } from 'node:events';
import { createServer, type Server as HttpServer, type ServerResponse } from 'node:http';
import { type AddressInfo, isIP } from 'node:net';
import { TsdbError } from '@sediment-tsdb/bytes';
import {
  type Database,
  type Duration,
  type Options,
  readPrecision,
  type Time,
} from '@sediment-tsdb/db';
import { open as openDirectory } from '@sediment-tsdb/main';
import { FollowingSource } from './following-source.js';
import { checkDatabase, handlerFor } from './handler.js';
import { checkExposure } from './http/access.js';
import { delayMs, type HandlerOptions, invalid, resolveOptions, type Settings } from './options.js';
import { fixedSource, type Source } from './source.js';

export interface ServeOptions extends HandlerOptions {
  /** Default: `'127.0.0.1'`. One that others can reach needs `token` or `allowUnauthenticated`. */
  readonly host?: string;
  /** 0 takes a free one. Default: 9201. */
  readonly port?: number;
  /** How often a read-only server looks for changes in its directory. Default: `'10s'`. */
  readonly refresh?: Duration;
  /** How long `close` waits for requests in flight. Default: `'10s'`. */
  readonly closeTimeout?: Duration;
  /** Opens a directory, for when it needs more options than those given, such as retention. */
  readonly open?: (directory: string, options: Options) => Promise<Database<Time>>;
}

export interface Server {
  /** Where the page is, without the final slash. */
  readonly url: string;
  /** Takes no more requests, lets those in flight end, and closes what it opened. */
  close(): Promise<void>;
}

/** How this machine reaches a server that listens on every address. */
const LOCAL_NAMES = new Map([
  ['0.0.0.0', '127.0.0.1'],
  ['::', '[::1]'],
]);
const MAX_CONNECTIONS = 2048;
/** Longer than Go's clients keep an idle connection, so that they are the ones to end it. */
const KEEP_ALIVE_MS = 330_000;

/**
 * Serves a database, which stays yours to close, or a directory, which it opens in the directory's
 * own precision. Unless it is writable it takes no lock, and follows a writer's changes.
 */
export async function serve(
  target: Database<Time> | string,
  options: ServeOptions = {},
): Promise<Server> {
  const {
    host = '127.0.0.1',
    port = 9201,
    refresh = '10s',
    closeTimeout = '10s',
    open = openDirectory,
    ...rest
  } = options;
  if (typeof host !== 'string' || host === '') throw invalid('host', 'an address or a name');
  if (!Number.isInteger(port) || port < 0 || port > 65_535) throw invalid('port', '0 to 65535');
  const given = resolveOptions(rest);
  const ownNames = isIP(host) || host === 'localhost' ? [] : [host.toLowerCase()];
  const settings = { ...given, allowedHosts: [...given.allowedHosts, ...ownNames] };
  const closeTimeoutMs = delayMs('closeTimeout', closeTimeout);
  checkExposure(host, settings);

  const { source, release } = await openSource(target, settings, open, delayMs('refresh', refresh));
  const handler = handlerFor(source, settings);
  const inFlight = new Map<ServerResponse, Promise<unknown>>();
  let closing: Promise<void> | undefined;
  const server = createHttpServer(settings).on('request', (request, response) => {
    if (closing !== undefined) response.setHeader('connection', 'close');
    inFlight.set(
      response,
      handler(request, response).finally(() => inFlight.delete(response)),
    );
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    await release();
    const reason = `cannot listen on ${host} port ${port}: ${(cause as Error).message}`;
    throw new TsdbError('IO', reason, { cause });
  }
  server.on('error', (error) => settings.logger.error(`cannot accept a connection: ${error}`));

  const close = async (): Promise<void> => {
    const closed = once(server.close(), 'close');
    const timer = setTimeout(() => server.closeAllConnections(), closeTimeoutMs);
    for (const response of inFlight.keys()) {
      if (!response.headersSent) response.setHeader('connection', 'close');
    }
    while (inFlight.size > 0) await Promise.allSettled(inFlight.values());
    clearTimeout(timer);
    server.closeAllConnections();
    await closed;
    await release();
  };
  const name = LOCAL_NAMES.get(host) ?? (host.includes(':') ? `[${host}]` : host);
  const url = `http://${name}:${(server.address() as AddressInfo).port}${settings.pathPrefix}`;
  return { url, close: () => (closing ??= close()) };
}

function createHttpServer({ clientTimeoutMs, requestTimeoutMs }: Settings): HttpServer {
  const server = createServer({
    headersTimeout: clientTimeoutMs,
    requestTimeout: Math.max(clientTimeoutMs, requestTimeoutMs),
    connectionsCheckingInterval: Math.min(clientTimeoutMs, 1000),
    keepAliveTimeout: KEEP_ALIVE_MS,
  });
  server.maxConnections = MAX_CONNECTIONS;
  return server;
}

async function openSource(
  target: Database<Time> | string,
  settings: Settings,
  open: NonNullable<ServeOptions['open']>,
  intervalMs: number,
): Promise<{ source: Source; release(): Promise<void> }> {
  if (typeof target !== 'string') {
    checkDatabase(target, settings);
    return { source: fixedSource(target), release: async () => {} };
  }
  const { logger } = settings;
  if (settings.writable) {
    const db = await open(target, { precision: readPrecision(target), logger });
    return { source: fixedSource(db), release: () => db.close() };
  }
  const source = await FollowingSource.open({
    directory: target,
    intervalMs,
    logger,
    // What there is to say of the directory is said once, and not at each reopening.
    open: (signal) =>
      open(target, {
        readOnly: true,
        precision: readPrecision(target),
        ...(signal ? { signal } : { logger }),
      }),
  });
  return { source, release: () => source.close() };
}
