/**
 * Left alone, Prometheus starts compacting a minute after it starts. It starts at once when a
 * commit leaves the head spanning over three hours, so two samples of a marker series set it off.
 */
import { type PeerServer, waitFor } from '@sediment-tsdb/harness';
import type { Measurement } from '../results.js';
import { type Dataset, HOUR } from '../workload/dataset.js';
import { scrapeRequests, send } from '../workload/write-requests.js';
import { loggedSeconds, PATIENCE_MS, withPrometheus } from './servers.js';
import { cpuSecondsOf, observe } from './usage.js';

const IDLE_MS = 30_000;
const BUSY_CPU_SECONDS = 0.5;

export const WITHOUT_MARKER = '{__name__!="bench_marker"}';

/** One series with a sample at `time`, and one that makes a head that starts there due. */
export function marker(time: number): Dataset {
  return {
    series: 1,
    labels: () => ({ __name__: 'bench_marker' }),
    time: (_, scrape) => time + scrape * 3.5 * HOUR,
    value: () => 1,
    inLabelOrder: () => [0],
  };
}

/**
 * Has Prometheus compact a directory, and adds up the durations that it logs with `messages`. The
 * marker's first sample ends in a block.
 */
export function prometheusCompaction(
  directory: string,
  markerTime: number,
  messages: string,
  isDone: (server: PeerServer) => boolean,
): Promise<Measurement> {
  return withPrometheus(directory, (server) =>
    observe(server.pid, async () => {
      await send(server.url, scrapeRequests(marker(markerTime), 2, 1)[0]);
      const isIdle = idleness(server.pid);
      const hasEnded = (): boolean => {
        if (/compaction failed/.test(server.log)) throw new Error(server.log);
        if (isIdle()) throw new Error(`Prometheus planned less work than Sediment:\n${server.log}`);
        return isDone(server);
      };
      await waitFor('Prometheus to compact', hasEnded, PATIENCE_MS);
      return loggedSeconds(server, messages).reduce((sum, seconds) => sum + seconds, 0);
    }),
  );
}

/** Gives a probe of whether a process has done next to nothing for a long time. */
function idleness(pid: number): () => boolean {
  let busy = { atMs: performance.now(), cpuSeconds: 0 };
  return () => {
    const cpuSeconds = cpuSecondsOf(pid);
    if (cpuSeconds === undefined) return false;
    if (cpuSeconds - busy.cpuSeconds > BUSY_CPU_SECONDS)
      busy = { atMs: performance.now(), cpuSeconds };
    return performance.now() - busy.atMs > IDLE_MS;
  };
}
