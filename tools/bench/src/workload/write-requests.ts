import { Agent, request } from 'node:http';
import { SampleBuffer } from '@sediment-tsdb/chunkenc';
import { open } from '@sediment-tsdb/db';
import { toLabelList } from '@sediment-tsdb/labels';
import {
  compressBody,
  encodeLabels,
  WRITE_HEADERS,
  WriteRequestWriter,
} from '@sediment-tsdb/remote';
import { count, type Dataset } from './dataset.js';

/** The default of Prometheus's sender. */
const SAMPLES_PER_REQUEST = 2000;
const BULK_REQUEST_BYTES = 2 ** 21;

/** What Prometheus would send: each shard has its own series, and one sample of each a scrape. */
export function scrapeRequests(dataset: Dataset, scrapes: number, shards: number): Uint8Array[][] {
  const labels = count(dataset.series, (series) =>
    encodeLabels(toLabelList(dataset.labels(series))),
  );
  const writer = new WriteRequestWriter();
  const sample = new SampleBuffer();
  return count(shards, (shard) => {
    const bodies: Uint8Array[] = [];
    let samples = 0;
    for (let scrape = 0; scrape < scrapes; scrape++) {
      for (let series = shard; series < dataset.series; series += shards) {
        sample.truncate(0);
        sample.push(dataset.time(series, scrape), dataset.value(series, scrape));
        writer.addSamples(labels[series], sample);
        if (++samples % SAMPLES_PER_REQUEST === 0) bodies.push(compressBody(writer.finish()));
      }
    }
    if (writer.byteLength > 0) bodies.push(compressBody(writer.finish()));
    return bodies;
  });
}

/** Sends the bodies by remote write, one after another on one connection. */
export async function send(url: string, bodies: Iterable<Uint8Array>): Promise<void> {
  const agent = new Agent({ keepAlive: true });
  try {
    for (const body of bodies) await post(`${url}/api/v1/write`, body, agent);
  } finally {
    agent.destroy();
  }
}

/** Loads a server with all the floats of a directory, a series at a time. */
export async function sendDirectory(url: string, directory: string): Promise<void> {
  const db = await open(directory, { readOnly: true });
  function* bodies(): Iterable<Uint8Array> {
    const writer = new WriteRequestWriter();
    const buffer = new SampleBuffer();
    for (const series of db.select()) {
      const { timestamps, values } = series.samples();
      buffer.truncate(0);
      buffer.reserve(values.length);
      buffer.timestamps.set(timestamps);
      buffer.values.set(values);
      buffer.length = values.length;
      writer.addSamples(encodeLabels(series.labelList), buffer);
      if (writer.byteLength >= BULK_REQUEST_BYTES) yield compressBody(writer.finish());
    }
    if (writer.byteLength > 0) yield compressBody(writer.finish());
  }
  try {
    await send(url, bodies());
  } finally {
    await db.close();
  }
}

function post(url: string, body: Uint8Array, agent: Agent): Promise<void> {
  return new Promise((resolve, reject) => {
    const sent = request(url, { method: 'POST', headers: WRITE_HEADERS, agent }, (response) => {
      const { statusCode = 0 } = response;
      let text = '';
      response.on('error', reject).on('data', (part) => {
        text += part;
      });
      response.on('end', () => {
        if (statusCode < 300) resolve();
        else reject(new Error(`${url} answered ${statusCode}: ${text}`));
      });
    });
    sent.on('error', reject).end(body);
  });
}
