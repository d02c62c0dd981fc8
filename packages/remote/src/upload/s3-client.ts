import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { TsdbError, throwIfAborted } from '@sediment-tsdb/bytes';
import { excerpt } from '../http/excerpt.js';
import { type HttpAnswer, HttpClient } from '../http/http-client.js';
import { isTransient, pause, retryDelayMs } from '../http/retry.js';
import type { S3Location } from './s3-location.js';

const MAX_ATTEMPTS = 6;
const TIMEOUT_MS = 5 * 60_000;
const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"' };

export interface S3Request {
  readonly method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  /** Within the bucket. Empty for the bucket itself. */
  readonly key: string;
  readonly query?: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
}

/** Signed requests to one bucket, tried again while they fail for a passing reason. */
export class S3Client {
  private readonly location: S3Location;
  private readonly http = new HttpClient();

  constructor(location: S3Location) {
    this.location = location;
  }

  /** Gives `undefined` for a GET of an object that is not there. */
  async request(
    request: S3Request,
    signal: AbortSignal | undefined,
  ): Promise<HttpAnswer | undefined> {
    const { name, credentials } = this.location;
    const secrets = Object.values(credentials).filter((value) => value !== undefined);
    for (let attempt = 1; ; attempt++) {
      const signed = this.sign(request);
      let answer: HttpAnswer | undefined;
      let reason: string;
      try {
        answer = await this.http.request({ ...signed, timeoutMs: TIMEOUT_MS, signal });
        reason = `answered ${answer.status}: ${xmlTexts(answer.text, 'Code|Message').join(': ')}`;
      } catch (cause) {
        throwIfAborted(signal);
        reason = `cannot be reached: ${excerpt(cause, secrets)}`;
      }
      if (answer !== undefined) {
        const [code] = answer.text.startsWith('<') ? xmlTexts(answer.text, 'Code') : [];
        if (request.method === 'GET' && code === 'NoSuchKey') return undefined;
        // Completing an upload in parts can fail after the status has gone out as 200.
        if (answer.status < 300 && code === undefined) return answer;
      }
      const mayPass = answer === undefined || answer.status < 300 || isTransient(answer.status);
      if (!mayPass || attempt === MAX_ATTEMPTS) {
        const action = `${request.method} ${request.key}`.trim();
        throw new TsdbError('IO', `${name} ${excerpt(reason, secrets)} (${action})`);
      }
      await pause(retryDelayMs(attempt, answer?.headers['retry-after']), signal);
    }
  }

  close(): void {
    this.http.close();
  }

  /** The signature covers the body, so the server refuses one that was changed on the way. */
  private sign({ method, key, query = {}, body }: S3Request): {
    method: string;
    url: URL;
    headers: Record<string, string>;
    body: Uint8Array | undefined;
  } {
    const { bucketUrl, region, credentials } = this.location;
    // Some servers check the signature against a bucket's path without the final slash.
    const base = key === '' ? bucketUrl.slice(0, -1) : bucketUrl;
    const url = new URL(base + key.split('/').map(encode).join('/'));
    url.search = Object.entries(query)
      .map(([name, value]) => `${name}=${encode(value)}`)
      .join('&');
    const digest = (algorithm: string): Buffer =>
      createHash(algorithm)
        .update(body ?? '')
        .digest();
    const headers: Record<string, string> = {
      host: url.host,
      'x-amz-content-sha256': digest('sha256').toString('hex'),
      // Buckets with object lock require it.
      ...(method === 'PUT' && { 'content-md5': digest('md5').toString('base64') }),
    };
    const { sign } = createRequire(import.meta.url)('aws4') as typeof import('aws4');
    const path = url.pathname + url.search;
    const signed = sign({ service: 's3', region, method, path, headers }, credentials);
    return { method, url, headers: signed.headers as Record<string, string>, body };
  }
}

/** The text of each element with such a name. S3's answers need no more of XML than this. */
export function xmlTexts(xml: string, names: string): string[] {
  return [...xml.matchAll(new RegExp(`<(?:${names})>([^<]*)<`, 'g'))].map(([, text]) =>
    text.replace(/&(\w+);/g, (entity, name) => ENTITIES[name] ?? entity),
  );
}

function encode(text: string): string {
  const escaped = (mark: string): string => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`;
  return encodeURIComponent(text).replace(/[!'()*]/g, escaped);
}
