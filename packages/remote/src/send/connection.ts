import { TsdbError, throwIfAborted } from '@sediment-tsdb/bytes';
import { systemCode } from '@sediment-tsdb/fs';
import { excerpt } from '../http/excerpt.js';
import { type HttpAnswer, HttpClient } from '../http/http-client.js';
import { isTransient, pause, retryDelayMs } from '../http/retry.js';
import type { Target } from './target.js';

/** A request that is older than this is not waited for by whoever wants the sender to stop. */
const PATIENCE_MS = 1000;
const MAX_REDIRECTS = 3;
/** These blame what a request holds. Any other status would meet every request alike. */
const CONTENT_STATUSES = [400, 409, 413, 422];
/** VictoriaMetrics says this with a 400, which would have every sample given up. */
const WRONG_PATH = /unsupported path requested/;
const NEVER_CONNECTED = ['ECONNREFUSED', 'ENOTFOUND', 'EHOSTUNREACH', 'ENETUNREACH'];

/** A request that has to be made again. */
export interface Failure {
  readonly error: TsdbError;
  /** False if someone has to mend a URL or a credential first. */
  readonly isTransient: boolean;
  /** Whether the receiver may have stored the samples all the same. */
  readonly mayHaveArrived: boolean;
}

/** A request that would be refused again. */
export interface Refusal {
  readonly status: number;
  /** Such as `answered 400: out of bounds`. */
  readonly reason: string;
}

/** Posts to one receiver, one request at a time, and backs off while that fails. */
export class Connection {
  failuresInARow = 0;
  /** Whether `post` last ended without knowing what became of its request. */
  wasCutShort = false;
  private readonly target: Target;
  private readonly isBackground: boolean;
  private readonly client = new HttpClient();
  private notBefore = 0;
  private requestStart: number | undefined;

  constructor(target: Target, isBackground: boolean) {
    this.target = target;
    this.isBackground = isBackground;
  }

  /** Whether waiting for it is likely to be of use. */
  get isResponsive(): boolean {
    return this.failuresInARow === 0 && this.patienceLeftMs() > 0;
  }

  /** Tries until the body is taken or refused, the signal aborts, or `onFailure` throws. */
  async post(
    body: Uint8Array,
    signal: AbortSignal | undefined,
    onFailure: (failure: Failure) => void,
  ): Promise<Refusal | undefined> {
    const { name, secrets } = this.target;
    this.wasCutShort = false;
    for (;;) {
      await pause(this.notBefore - performance.now(), signal, this.isBackground);
      let answer: HttpAnswer;
      try {
        answer = await this.exchange(body, signal);
      } catch (cause) {
        this.wasCutShort = signal?.aborted === true;
        throwIfAborted(signal);
        this.backOff();
        const error = new TsdbError('IO', `cannot reach ${name}: ${excerpt(cause, secrets)}`);
        const mayHaveArrived = !NEVER_CONNECTED.includes(systemCode(cause) ?? '');
        onFailure({ error, isTransient: true, mayHaveArrived });
        continue;
      }
      const { status, headers, text } = answer;
      const isTaken = status >= 200 && status < 300;
      const reason = isTaken
        ? ''
        : `answered ${status}: ${explain(status, excerpt(text, secrets))}`;
      if (isTaken || (CONTENT_STATUSES.includes(status) && !WRONG_PATH.test(text))) {
        this.failuresInARow = 0;
        return isTaken ? undefined : { status, reason };
      }
      this.backOff(headers['retry-after']);
      const error = new TsdbError('IO', `${name} ${reason}`);
      onFailure({ error, isTransient: isTransient(status), mayHaveArrived: status >= 500 });
    }
  }

  close(): void {
    this.client.close();
  }

  private backOff(retryAfter?: string): void {
    this.notBefore = performance.now() + retryDelayMs(++this.failuresInARow, retryAfter);
  }

  private patienceLeftMs(): number {
    const now = performance.now();
    return PATIENCE_MS - (now - (this.requestStart ?? now));
  }

  /** After `stop` the request may still finish, since one that is cut has to be repeated. */
  private async exchange(body: Uint8Array, stop: AbortSignal | undefined): Promise<HttpAnswer> {
    const { headers, timeoutMs } = this.target;
    const cut = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const onStop = (): void => {
      timer = setTimeout(() => cut.abort(), Math.max(0, this.patienceLeftMs()));
    };
    stop?.addEventListener('abort', onStop);
    this.requestStart = performance.now();
    try {
      let { url } = this.target;
      for (let redirects = 0; ; redirects++) {
        const request = { method: 'POST', url, headers, body, timeoutMs, signal: cut.signal };
        const answer = await this.client.request(request);
        const next = sameOriginRedirect(url, answer);
        if (next === undefined || redirects === MAX_REDIRECTS) return answer;
        url = next;
      }
    } finally {
      this.requestStart = undefined;
      stop?.removeEventListener('abort', onStop);
      clearTimeout(timer);
    }
  }
}

/** Neither credentials nor samples go anywhere but to the origin that the user named. */
function sameOriginRedirect(from: URL, { status, headers }: HttpAnswer): URL | undefined {
  const { location = '' } = headers;
  if ((status !== 307 && status !== 308) || !URL.canParse(location, from.href)) return undefined;
  const to = new URL(location, from);
  return to.origin === from.origin ? to : undefined;
}

function explain(status: number, said: string): string {
  if (status >= 300 && status < 400) return 'a redirect that is not followed. Give the final URL.';
  const text = said || 'no reason given';
  if (status === 401 || status === 403) return `${text}. Check the credentials.`;
  const isWrongUrl = status === 404 || status === 405 || WRONG_PATH.test(text);
  return isWrongUrl ? `${text}. Check the URL.` : text;
}
