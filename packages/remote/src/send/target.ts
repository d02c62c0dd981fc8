import type { Duration, Selector } from '@sediment-tsdb/db';
import {
  type LabelList,
  type Labels,
  type Matcher,
  parseDuration,
  parseSelector,
  toLabelList,
} from '@sediment-tsdb/labels';
import { checkObject, flag, httpUrl, invalid } from '../arguments.js';
import { WRITE_HEADERS } from '../wire/write-request.js';

/** A receiver of remote write, and what to send it. */
export interface ReceiverOptions {
  readonly url: string | URL;
  /** Keys its position, and stands for it in messages. Default: the URL up to the path. */
  readonly name?: string;
  /** A user and password in the URL do the same. */
  readonly basicAuth?: { readonly username: string; readonly password: string };
  readonly bearerToken?: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Added to each series that has no label of that name. */
  readonly externalLabels?: Labels;
  /** The series to send, by their stored labels. Default: all. */
  readonly match?: Selector;
  /** The most samples in one request. Default: 5000. */
  readonly batchSize?: number;
  /** For one request. Default: `'30s'`. */
  readonly timeout?: Duration;
  /** Whether to send native histograms. Default: `true`. */
  readonly histograms?: boolean;
  /**
   * Whether to send a refused request again in parts, since Prometheus drops all of one for a
   * single bad sample. It is needless for a receiver that keeps the good ones. Default: `true`.
   */
  readonly splitRefused?: boolean;
}

/** Checked options. `url`, `headers` and `secrets` must never reach a message or a file. */
export interface Target {
  readonly name: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly secrets: readonly string[];
  readonly externalLabels: LabelList;
  readonly selectors: readonly string[];
  readonly matchers: readonly (readonly Matcher[])[];
  readonly batchSize: number;
  readonly timeoutMs: number;
  readonly histograms: boolean;
  readonly splitRefused: boolean;
}

const KEYS = [
  ...['url', 'name', 'basicAuth', 'bearerToken', 'headers', 'externalLabels', 'match'],
  ...['batchSize', 'timeout', 'histograms', 'splitRefused'],
];
const RESERVED_HEADERS = [...Object.keys(WRITE_HEADERS), 'content-length', 'transfer-encoding'];
const MAX_TIMER_MS = 2 ** 31 - 1;

/** `moreKeys` are the caller's own options. */
export function resolveTarget(options: ReceiverOptions, moreKeys: readonly string[]): Target {
  checkObject('a receiver', options, [...KEYS, ...moreKeys]);
  const url = httpUrl('url', options.url);
  const { name = url.origin + url.pathname, batchSize = 5000, externalLabels = {} } = options;
  if (typeof name !== 'string' || name === '') throw invalid('name', 'text');
  if (!Number.isSafeInteger(batchSize) || batchSize < 1) {
    throw invalid('batchSize', 'a whole number above 0');
  }
  const timeoutMs = parseDuration(options.timeout ?? '30s');
  if (timeoutMs === 0 || timeoutMs > MAX_TIMER_MS) throw invalid('timeout', 'from 1 ms to 24 days');
  checkObject('externalLabels', externalLabels);
  const selectors = [options.match ?? '{}'].flat();
  const { headers, secrets } = resolveHeaders(options, url);
  url.username = url.password = '';
  return {
    name,
    url,
    headers: { 'user-agent': 'sediment-tsdb', ...headers, ...WRITE_HEADERS },
    secrets: [...secrets, url.search.slice(1), ...url.searchParams.values()],
    externalLabels: Object.keys(externalLabels).length > 0 ? toLabelList(externalLabels) : [],
    selectors,
    matchers: selectors.map((selector) => parseSelector(selector)),
    batchSize,
    timeoutMs,
    histograms: flag('histograms', options.histograms, true),
    splitRefused: flag('splitRefused', options.splitRefused, true),
  };
}

function resolveHeaders(options: ReceiverOptions, url: URL): Pick<Target, 'headers' | 'secrets'> {
  const { basicAuth, bearerToken, headers = {} } = options;
  checkObject('headers', headers);
  const entries = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
  if (entries.some(([name]) => RESERVED_HEADERS.includes(name))) {
    throw invalid('headers', `without ${RESERVED_HEADERS.join(', ')}, which the protocol sets`);
  }
  const passwords: string[] = [];
  for (const login of [basicAuth, loginOf(url)]) {
    if (login === undefined) continue;
    checkObject('basicAuth', login, ['username', 'password']);
    const { username, password } = login;
    if (typeof username !== 'string' || username.includes(':') || typeof password !== 'string') {
      throw invalid('basicAuth', 'a username with no colon, and a password');
    }
    const encoded = Buffer.from(`${username}:${password}`).toString('base64');
    entries.push(['authorization', `Basic ${encoded}`]);
    passwords.push(password || username);
  }
  if (bearerToken !== undefined) {
    if (typeof bearerToken !== 'string' || bearerToken === '') throw invalid('bearerToken', 'text');
    entries.push(['authorization', `Bearer ${bearerToken}`]);
  }
  if (entries.filter(([name]) => name === 'authorization').length > 1) {
    throw invalid('credentials', 'given once: by the URL, basicAuth, bearerToken or a header');
  }
  for (const [name, value] of entries) {
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) throw invalid('the name of a header', 'one word');
    if (typeof value !== 'string' || !/^[\t -~]*$/.test(value)) {
      throw invalid(`the ${name} header`, 'printable ASCII on one line');
    }
  }
  const values = entries.map(([, value]) => value.replace(/^(Basic|Bearer) /i, ''));
  return { headers: Object.fromEntries(entries), secrets: [...passwords, ...values] };
}

function loginOf({ username, password }: URL): ReceiverOptions['basicAuth'] {
  if (username === '' && password === '') return undefined;
  try {
    return { username: decodeURIComponent(username), password: decodeURIComponent(password) };
  } catch {
    throw invalid('the user and password in url', 'percent-encoded');
  }
}
