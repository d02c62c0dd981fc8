import { type IncomingMessage, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { type Database, type Options, open, type Time } from '@sediment-tsdb/db';
import { type PeerServer, startPrometheus } from '@sediment-tsdb/harness';
import { onTestFinished } from 'vitest';
import { type ServeOptions, type Server, serve } from '../index.js';

/** Serves on a free port of 127.0.0.1 until the test ends. */
export async function startServer(
  target: Database<Time> | string,
  options: ServeOptions = {},
): Promise<Server> {
  const server = await serve(target, { host: '127.0.0.1', port: 0, ...options });
  onTestFinished(() => server.close());
  return server;
}

/** A real Prometheus that lasts until the test ends. */
export async function startPeer(
  options: Parameters<typeof startPrometheus>[0],
): Promise<PeerServer> {
  const peer = await startPrometheus(options);
  onTestFinished(() => peer.stop('SIGKILL'));
  return peer;
}

/** A database in memory that lasts until the test ends. */
export async function newDatabase(options: Options = {}): Promise<Database> {
  const db = await open(undefined, { autoCompact: false, ...options });
  onTestFinished(() => db.close());
  return db;
}

export async function startWritable(
  options: ServeOptions = {},
  databaseOptions: Options = {},
): Promise<{ db: Database; url: string }> {
  const db = await newDatabase(databaseOptions);
  return { db, url: (await startServer(db, { writable: true, ...options })).url };
}

/** Unlike `fetch`, it sends any header, and reads the answer only when asked to. */
export function rawRequest(
  url: string,
  headers: Record<string, string> = {},
  body?: Uint8Array,
): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const method = body === undefined ? 'GET' : 'POST';
    request(url, { method, headers, agent: false }, resolve).on('error', reject).end(body);
  });
}

export async function statusOf(url: string, headers?: Record<string, string>): Promise<number> {
  const response = await rawRequest(url, headers);
  await buffer(response);
  return response.statusCode as number;
}

/** One reading of /metrics, such as `http_active_requests{kind="read"}`. */
export async function metricOf(url: string, name: string): Promise<number | undefined> {
  const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n');
  const line = lines.find((each) => each.startsWith(`sediment_${name} `));
  return line === undefined ? undefined : Number(line.split(' ').at(-1));
}
