import type { Agent, IncomingHttpHeaders } from 'node:http';

/** Answers are error messages, listings and meta.json files. */
const MAX_ANSWER_BYTES = 8 * 2 ** 20;

export interface HttpRequest {
  readonly method: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
  /** For the whole exchange. */
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
}

export interface HttpAnswer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly text: string;
}

/** Requests to one origin, over connections that it keeps open. It follows no redirect. */
export class HttpClient {
  private agent: Agent | undefined;

  /** Rejects with the system's error if there is no whole answer. */
  async request(request: HttpRequest): Promise<HttpAnswer> {
    const { method, url, body, timeoutMs, signal } = request;
    const http = await (url.protocol === 'https:' ? import('node:https') : import('node:http'));
    this.agent ??= new http.Agent({ keepAlive: true });
    const headers = { ...request.headers, ...(body && { 'content-length': String(body.length) }) };
    const outgoing = http.request(url, { method, headers, agent: this.agent, signal });
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise((resolve, reject) => {
        timer = setTimeout(() => reject(new Error(`no answer in ${timeoutMs} ms`)), timeoutMs);
        outgoing.on('error', reject).on('response', (incoming) => {
          const parts: Buffer[] = [];
          let length = 0;
          incoming.on('error', reject).on('data', (part: Buffer) => {
            length += part.length;
            if (length <= MAX_ANSWER_BYTES) parts.push(part);
            else reject(new Error(`the answer is longer than ${MAX_ANSWER_BYTES} bytes`));
          });
          incoming.on('end', () => {
            const { statusCode: status = 0, headers } = incoming;
            resolve({ status, headers, text: Buffer.concat(parts).toString() });
          });
        });
        outgoing.end(body);
      });
    } catch (error) {
      outgoing.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.agent?.destroy();
    this.agent = undefined;
  }
}
