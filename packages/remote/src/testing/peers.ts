import {
  type PeerServer,
  promtoolDump,
  startPrometheus,
  startVictoriaMetrics,
} from '@sediment-tsdb/harness';
import { formatLabels, toLabelList } from '@sediment-tsdb/labels';
import { onTestFinished } from 'vitest';
import type { SampleTexts } from './samples.js';

export type Engine = 'prometheus' | 'victoria-metrics';

/** Starts a real receiver, or starts one again on its directory and port. */
export async function startEngine(engine: Engine, earlier?: PeerServer): Promise<PeerServer> {
  const place = earlier && {
    directory: earlier.directory,
    port: Number(new URL(earlier.url).port),
  };
  const flags = ['--web.enable-remote-write-receiver', '--enable-feature=native-histograms'];
  const server = await (engine === 'prometheus'
    ? startPrometheus({ ...place, flags })
    : startVictoriaMetrics(place));
  onTestFinished(() => server.stop('SIGKILL'));
  return server;
}

export function writeUrl(server: PeerServer): string {
  return `${server.url}/api/v1/write`;
}

/** Stops the server, and returns all that it has. */
export async function prometheusSamples(server: PeerServer): Promise<SampleTexts> {
  await server.stop();
  const texts: SampleTexts = {};
  for (const [, series, value, time] of promtoolDump(server.directory).matchAll(
    /^(.*) (\S+) (\d+)$/gm,
  )) {
    texts[series] ??= {};
    texts[series][Number(time)] = value;
  }
  return texts;
}

export async function victoriaSamples(server: PeerServer): Promise<SampleTexts> {
  await (await fetch(`${server.url}/internal/force_flush`)).text();
  const answer = await fetch(`${server.url}/api/v1/export?match[]={__name__!=""}&start=1`);
  const texts: SampleTexts = {};
  for (const line of (await answer.text()).split('\n').filter(Boolean)) {
    const { metric, timestamps, values } = JSON.parse(line);
    const series = formatLabels(toLabelList(metric));
    texts[series] ??= {};
    for (const [i, time] of timestamps.entries()) texts[series][time] = String(values[i]);
  }
  return texts;
}
