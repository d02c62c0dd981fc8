import { setTimeout as sleep } from 'node:timers/promises';
import {
  type PeerServer,
  startPrometheus,
  startVictoriaMetrics,
  waitFor,
} from '@sediment-tsdb/harness';
import type { Totals } from '../workload/digest.js';

/** Long enough for any one step at full size. */
export const PATIENCE_MS: number = 20 * 60_000;

/** Times from 1970 to 2100. */
const ALL_TIME = { minTime: 0, maxTime: Date.UTC(2100, 0) };
const GO_UNIT_SECONDS = { h: 3600, m: 60, s: 1, ms: 1e-3, µs: 1e-6, ns: 1e-9 };

export function withPrometheus<Result>(
  directory: string,
  use: (server: PeerServer) => Promise<Result>,
): Promise<Result> {
  const flags = [
    '--web.enable-remote-write-receiver',
    '--web.enable-admin-api',
    '--query.timeout=20m',
    '--query.max-samples=2000000000',
  ];
  return withServer(startPrometheus({ directory, flags, readyTimeoutMs: PATIENCE_MS }), use);
}

export function withVictoriaMetrics<Result>(
  directory: string,
  use: (server: PeerServer) => Promise<Result>,
): Promise<Result> {
  const flags = [
    '-search.disableCache',
    '-search.maxQueryDuration=20m',
    '-search.maxUniqueTimeseries=100000000',
    '-search.maxSamplesPerQuery=0',
  ];
  return withServer(startVictoriaMetrics({ directory, flags, readyTimeoutMs: PATIENCE_MS }), use);
}

/** Waits until VictoriaMetrics shows all it has acknowledged, and has merged it as far as it will. */
export async function settleVictoriaMetrics(server: PeerServer): Promise<void> {
  // It acknowledges a request while other threads may still be storing it.
  await sleep(200);
  await server.api('/internal/force_flush');
  await server.api('/internal/force_merge');
  await server.waitForLog(/forced merge .* successfully finished/, PATIENCE_MS);
  const isIdle = async (): Promise<boolean> => {
    const metrics = await (await fetch(`${server.url}/metrics`)).text();
    return !/^vm_active_merges\S* [1-9]/m.test(metrics);
  };
  await waitFor('VictoriaMetrics to finish merging', isIdle, PATIENCE_MS);
}

/** Asks metric by metric, because PromQL refuses series that differ only in their names. */
export async function serverTotals(
  server: PeerServer,
  { minTime, maxTime }: { minTime: number; maxTime: number } = ALL_TIME,
): Promise<Totals> {
  const [start, end] = [minTime, maxTime].map((time) => String(time / 1000));
  const names = await server.api<string[]>('/api/v1/label/__name__/values', { start, end });
  const totals = { samples: 0, sum: 0 };
  for (const name of names) {
    const range = `{__name__=${JSON.stringify(name)}}[${Math.ceil((maxTime - minTime) / 1000)}s]`;
    totals.samples += await queryNumber(server, `sum(count_over_time(${range}))`, maxTime);
    totals.sum += await queryNumber(server, `sum(sum_over_time(${range}))`, maxTime);
  }
  return totals;
}

/** The one number that a query gives, or 0 for no result. */
export async function queryNumber(server: PeerServer, query: string, at: number): Promise<number> {
  const [series] = await server.query(query, at);
  return Number(series?.value?.[1].replace('Inf', 'Infinity') ?? 0);
}

/** The seconds in a duration as Go prints it, such as `1m2.5s`. */
export function parseGoDuration(text: string): number {
  const parts = [...text.matchAll(/([\d.]+)(h|ms|m|s|µs|ns)/g)];
  if (parts.length === 0) throw new Error(`"${text}" is not a duration`);
  return parts.reduce(
    (sum, [, number, unit]) =>
      sum + Number(number) * GO_UNIT_SECONDS[unit as keyof typeof GO_UNIT_SECONDS],
    0,
  );
}

/** The durations, in seconds, on the lines of Prometheus's log whose message matches. */
export function loggedSeconds(server: PeerServer, message: string): number[] {
  const lines = server.log.matchAll(new RegExp(`msg="(?:${message})".*duration=(\\S+)`, 'g'));
  return [...lines].map(([, duration]) => parseGoDuration(duration));
}

async function withServer<Result>(
  starting: Promise<PeerServer>,
  use: (server: PeerServer) => Promise<Result>,
): Promise<Result> {
  const server = await starting;
  try {
    return await use(server);
  } finally {
    await server.stop();
  }
}
