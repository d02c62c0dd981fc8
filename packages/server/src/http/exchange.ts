import { once } from 'node:events';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Settings } from '../options.js';
import { HttpError } from './http-error.js';

export const JSON_TYPE = 'application/json';
export const TEXT_TYPE = 'text/plain; charset=utf-8';

const FORM_TYPE = 'application/x-www-form-urlencoded';
const COMMON_HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };

/** One request and its answer, with the limits on size and time that every route shares. */
export class Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly settings: Settings;
  readonly path: string;
  /** Resolves when the answer has left, or the client has. */
  readonly closed: Promise<void>;
  private readonly query: string;
  private readonly controller = new AbortController();

  constructor(request: IncomingMessage, response: ServerResponse, settings: Settings) {
    this.request = request;
    this.response = response;
    this.settings = settings;
    const { url = '/' } = request;
    [this.path] = url.split('?', 1);
    this.query = url.slice(this.path.length + 1);

    const deadline = setTimeout(() => {
      this.abort(`the request took more than ${settings.requestTimeoutMs} ms`);
      if (response.headersSent) request.socket.destroy();
    }, settings.requestTimeoutMs).unref();
    this.closed = new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(deadline);
        response.off('close', end);
        request.socket.off('close', end);
        if (!response.writableFinished) this.abort('the client went away');
        resolve();
      };
      // An answer that is queued behind another on its connection hears nothing of a hang-up.
      request.socket.on('close', end);
      response.on('close', end);
      if (request.socket.destroyed) queueMicrotask(end);
    });
  }

  /** Aborts, with an `HttpError`, when the client leaves or time is up. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** The media type of the body, in lower case and without parameters. */
  get mediaType(): string | undefined {
    return this.request.headers['content-type']?.split(';', 1)[0].trim().toLowerCase();
  }

  async body(): Promise<Buffer> {
    const { request, signal } = this;
    const { maxBodyBytes, clientTimeoutMs } = this.settings;
    const tooLarge = (): HttpError =>
      new HttpError(413, `the body is over the limit of ${maxBodyBytes} bytes. Send less at once.`);
    signal.throwIfAborted();
    if (Number(request.headers['content-length']) > maxBodyBytes) throw tooLarge();
    if (request.readableEnded) {
      throw new HttpError(500, 'the body was read already. Mount this before any body parser.');
    }
    // The answer is a 503, since senders of remote write would drop their samples on a 408.
    const timer = setTimeout(
      () => this.abort(`the body did not arrive within ${clientTimeoutMs} ms`),
      clientTimeoutMs,
    );
    const parts: Buffer[] = [];
    let size = 0;
    try {
      await new Promise((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason));
        request.on('end', resolve).on('data', (part: Buffer) => {
          size += part.length;
          if (size <= maxBodyBytes) parts.push(part);
          else if (size - part.length <= maxBodyBytes) reject(tooLarge());
        });
      });
    } finally {
      clearTimeout(timer);
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts, size);
  }

  /** Those of a posted form, and then those of the URL. */
  async parameters(): Promise<URLSearchParams> {
    if (this.request.method !== 'POST') return new URLSearchParams(this.query);
    const form = await this.body();
    if (form.length > 0 && this.mediaType !== FORM_TYPE) {
      throw new HttpError(415, `the body must be ${FORM_TYPE}`);
    }
    return new URLSearchParams(`${form}&${this.query}`);
  }

  /** Sends a whole answer. */
  send(status: number, headers: OutgoingHttpHeaders, body: string | Uint8Array = ''): void {
    const length = status === 204 ? {} : { 'content-length': Buffer.byteLength(body) };
    this.begin(status, { ...headers, ...length });
    this.response.end(body);
  }

  /** Sends data in the envelope of Prometheus's JSON routes. */
  sendData(data: unknown, warnings?: readonly string[]): void {
    const body = JSON.stringify({ status: 'success', data, warnings });
    this.send(200, { 'content-type': JSON_TYPE }, body);
  }

  /**
   * Sends parts as fast as the client takes them, and asks for no more meanwhile. A failure before
   * the first part can still be answered.
   */
  async stream(type: string, parts: Iterable<string | Uint8Array>): Promise<void> {
    const { response, signal } = this;
    for (const part of parts) {
      if (!response.headersSent) this.begin(200, { 'content-type': type });
      if (!response.write(part)) await once(response, 'drain', { signal });
      // A fast client drains within the same turn, and would keep all others waiting.
      await nextTurn();
      signal.throwIfAborted();
    }
    if (!response.headersSent) this.begin(200, { 'content-type': type });
    response.end();
  }

  private begin(status: number, headers: OutgoingHttpHeaders): void {
    const { request, response } = this;
    // A client that is too slow to finish its body does not get to keep the connection.
    const ending = !request.complete && this.signal.aborted;
    response.writeHead(status, {
      ...COMMON_HEADERS,
      ...headers,
      ...(ending && { connection: 'close' }),
    });
    response.setTimeout(this.settings.clientTimeoutMs, () => {
      if (response.writableLength > 0) request.socket.destroy();
    });
  }

  private abort(reason: string): void {
    this.controller.abort(new HttpError(503, reason));
  }
}
