import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { formatLabels } from '@sediment-tsdb/labels';
import { onTestFinished } from 'vitest';
import { decompressBody } from '../wire/snappy.js';
import type { WireExemplar, WireMetadata } from '../wire/write-request.js';
import { WriteRequestReader } from '../wire/write-request-reader.js';
import { describeSample, type SampleTexts } from './samples.js';

const HOUR = 3_600_000;

/** Returns true if it has dealt with the request. */
type Interceptor = (request: IncomingMessage, response: ServerResponse) => boolean;

/** A receiver in this process. A strict one refuses as Prometheus does: the whole request. */
export class Receiver {
  url = '';
  readonly samples: SampleTexts = {};
  readonly exemplars: WireExemplar[] = [];
  readonly metadata: WireMetadata[] = [];
  readonly requests: IncomingMessage[] = [];
  /** Samples that came although it had them. */
  duplicates = 0;
  refusals = 0;
  isDown = false;
  /** Stores the next request, and then drops the connection. */
  losesAnswer = false;
  intercept: Interceptor | undefined;
  private readonly isStrict: boolean;
  private readonly newest = new Map<string, number>();
  private maxTime = -Infinity;

  private constructor(isStrict: boolean) {
    this.isStrict = isStrict;
  }

  static async start(kind: 'strict' | 'lenient' = 'strict'): Promise<Receiver> {
    const receiver = new Receiver(kind === 'strict');
    const server = createServer((request, response) => {
      buffer(request).then(
        (body) => receiver.answer(request, body, response),
        () => response.destroy(),
      );
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    receiver.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/write`;
    onTestFinished(() => server.close().closeAllConnections());
    return receiver;
  }

  private answer(request: IncomingMessage, body: Buffer, response: ServerResponse): void {
    this.requests.push(request);
    if (this.intercept?.(request, response)) return;
    if (this.isDown) return void response.writeHead(503).end('down');
    const reader = new WriteRequestReader(decompressBody(body, 2 ** 26));
    const incoming: [series: string, time: number, text: string][] = [];
    while (reader.next()) {
      const series = formatLabels(reader.labels());
      for (let i = 0; i < reader.samples.length; i++) {
        incoming.push([series, reader.samples.timestamps[i], describeSample(reader.samples, i)]);
      }
      this.exemplars.push(...reader.exemplars);
    }
    this.metadata.push(...reader.metadata);
    const pending = new Map<string, number>();
    for (const [series, time] of this.isStrict ? incoming : []) {
      const newest = pending.get(series) ?? this.newest.get(series) ?? -Infinity;
      pending.set(series, time);
      if (time > newest && time >= this.maxTime - HOUR) continue;
      this.refusals++;
      return void response.writeHead(400).end(time > newest ? 'out of bounds' : 'out of order');
    }
    for (const [series, time, text] of incoming) {
      this.samples[series] ??= {};
      if (time in this.samples[series]) this.duplicates++;
      this.samples[series][time] = text;
      this.newest.set(series, time);
      this.maxTime = Math.max(this.maxTime, time);
    }
    if (this.losesAnswer) response.destroy();
    else response.writeHead(204).end();
    this.losesAnswer = false;
  }
}
