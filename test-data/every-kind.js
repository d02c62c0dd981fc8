/**
 * Six hours of every kind of data that Prometheus 2.42 takes by remote write, and one deletion.
 * The tests also give it to Sediment, and compare what the two answer.
 */
import { SampleBuffer, toHistogram } from '@sediment-tsdb/chunkenc';
import { startPrometheus } from '@sediment-tsdb/harness';
import {
  compressBody,
  encodeLabels,
  WRITE_HEADERS,
  WriteRequestWriter,
} from '@sediment-tsdb/remote';

const MINUTE = 60_000;
export const START = Date.UTC(2024, 0, 1);
export const END = START + 360 * MINUTE;
export const DELETION = {
  match: 'doomed',
  minTime: START + 100 * MINUTE,
  maxTime: START + 330 * MINUTE,
};

/** Yields one list of rows for each commit, in the form that `db.insert` takes. */
export function* commits() {
  for (let minute = 0; minute < 360; minute += 2) {
    const timestamp = START + minute * MINUTE;
    // The counter starts over once, and gains a bucket every hour.
    const n = 1 + (minute % 250);
    const positiveCounts = Array.from(
      { length: 2 + Math.floor(minute / 60) },
      (_, i) => n * (i + 1),
    );
    const count = positiveCounts.reduce((sum, each) => sum + each, 3 * n);
    const counts = { count, zeroCount: n, positiveCounts, negativeCounts: [2 * n] };
    const histogram = { ...counts, sum: n / 4, schema: 1, zeroThreshold: 0.001 };
    const fractions = { count: n + 0.5, sum: n, positiveCounts: [n, 0.5] };
    yield [
      { metric: 'gauge', timestamp, value: minute / 8 },
      { metric: 'doomed', timestamp, value: minute },
      { metric: 'latency', timestamp, histogram },
      { metric: 'weights', timestamp, histogram: fractions },
      { metric: 'changing', timestamp, ...(minute % 100 < 50 ? { value: minute } : { histogram }) },
    ];
  }
}

/** Enough late samples to fill several of Prometheus's late chunks. */
export function lateRows() {
  return Array.from({ length: 100 }, (_, i) => ({
    metric: 'gauge',
    timestamp: END - 5 * MINUTE - i * 7001,
    value: -i - 1,
  }));
}

export function exemplars() {
  return [30, 20, 10].map((ago) => ({
    timestamp: END - ago * MINUTE,
    value: ago,
    labels: { trace_id: `t${ago}` },
  }));
}

export function startServer(directory) {
  return startPrometheus({
    directory,
    config: { storage: { tsdb: { out_of_order_time_window: '1d' } } },
    flags: [
      '--web.enable-remote-write-receiver',
      '--web.enable-admin-api',
      '--enable-feature=native-histograms,exemplar-storage',
    ],
  });
}

/** `beforeLate` runs once the samples that are in order have been sent. */
export async function feed(server, beforeLate = async () => {}) {
  for (const rows of commits()) await send(server, rows, []);
  await beforeLate();
  await send(server, lateRows(), exemplars());
  const { match, minTime, maxTime } = DELETION;
  const range = { 'match[]': match, start: String(minTime / 1000), end: String(maxTime / 1000) };
  await server.api('/api/v1/admin/tsdb/delete_series', range, 'POST');
}

/** All that the server holds, as its HTTP API gives it. */
export async function ask(server) {
  const range = { query: 'gauge', start: String(START / 1000), end: String(END / 1000) };
  return {
    series: await server.query('{__name__=~".+"}[1d]', END),
    exemplars: await server.api('/api/v1/query_exemplars', range),
  };
}

async function send(server, rows, gaugeExemplars) {
  const writer = new WriteRequestWriter();
  for (const { metric, timestamp, value, histogram } of rows) {
    const samples = new SampleBuffer();
    if (histogram === undefined) samples.push(timestamp, value);
    else samples.pushHistogram(timestamp, toHistogram(histogram));
    writer.addSamples(encodeLabels(['__name__', metric]), samples);
  }
  for (const exemplar of gaugeExemplars) {
    const labels = Object.entries(exemplar.labels).flat();
    writer.addExemplar(encodeLabels(['__name__', 'gauge']), { ...exemplar, labels });
  }
  const body = compressBody(writer.finish());
  const response = await fetch(`${server.url}/api/v1/write`, {
    method: 'POST',
    headers: WRITE_HEADERS,
    body,
  });
  if (!response.ok)
    throw new Error(`remote write answered ${response.status}: ${await response.text()}`);
}
