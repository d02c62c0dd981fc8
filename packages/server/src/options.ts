import { TsdbError } from '@sediment-tsdb/bytes';
import type { Duration, Logger } from '@sediment-tsdb/db';
import { parseDuration } from '@sediment-tsdb/labels';

export interface HandlerOptions {
  /** Receives remote write. Default: `false`. */
  readonly writable?: boolean;
  /** What clients must send, as a bearer token or as a basic password. Default: none. */
  readonly token?: string;
  /** Answers other machines although there is no token. Default: `false`. */
  readonly allowUnauthenticated?: boolean;
  /** The names that clients may call it by, besides localhost and its address. `'*'` is any. */
  readonly allowedHosts?: readonly string[];
  /** What every path starts with, such as `'/tsdb'`. Default: nothing. */
  readonly pathPrefix?: string;
  /** Of a request, as it is sent. Default: 16 MiB. */
  readonly maxBodyBytes?: number;
  /** Of a request, once it is decompressed. Default: 32 MiB. */
  readonly maxDecompressedBytes?: number;
  /** How many reads are served at once, and how many writes. Default: 16 of each. */
  readonly maxConcurrency?: number;
  /** Of a remote read that is not streamed, and so is held in memory. Default: 20 million. */
  readonly maxReadSamples?: number;
  /** How long a client may take to send a body, or go without reading. Default: `'30s'`. */
  readonly clientTimeout?: Duration;
  /** How long a request may take in all. Default: `'5m'`. */
  readonly requestTimeout?: Duration;
  /** Told of the server's own failures, and now and then of refused writes. Default: silent. */
  readonly logger?: Logger;
}

/** Checked options. */
export interface Settings {
  readonly writable: boolean;
  readonly token: string | undefined;
  readonly allowUnauthenticated: boolean;
  /** In lower case, and without ports. */
  readonly allowedHosts: readonly string[];
  readonly pathPrefix: string;
  readonly maxBodyBytes: number;
  readonly maxDecompressedBytes: number;
  readonly maxConcurrency: number;
  readonly maxReadSamples: number;
  readonly clientTimeoutMs: number;
  readonly requestTimeoutMs: number;
  readonly logger: Logger;
}

const MEBIBYTE = 2 ** 20;
/** The longest delay of a timer, and a size that keeps offsets within 32 signed bits. */
const MAX_LIMIT = 2 ** 31 - 1;
const SILENT: Logger = { info() {}, warn() {}, error() {} };

export function resolveOptions(options: HandlerOptions): Settings {
  const {
    writable = false,
    token,
    allowUnauthenticated = false,
    allowedHosts = [],
    pathPrefix = '',
    maxBodyBytes = 16 * MEBIBYTE,
    maxDecompressedBytes = 32 * MEBIBYTE,
    maxConcurrency = 16,
    maxReadSamples = 20_000_000,
    clientTimeout = '30s',
    requestTimeout = '5m',
    logger = SILENT,
    ...others
  } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) {
    throw new TsdbError('INVALID_ARGUMENT', `there is no option named "${unknown}"`);
  }
  // An empty token is most often an unset variable, and must not open the door.
  if (token !== undefined && !(typeof token === 'string' && /^[!-~]+$/.test(token))) {
    throw invalid('the token', 'printable ASCII with no spaces, and not empty');
  }
  if (!Array.isArray(allowedHosts)) throw invalid('allowedHosts', 'an array of names');
  if (!/^(\/[\w.~-]+)*\/?$/.test(pathPrefix)) throw invalid('pathPrefix', 'a path such as "/tsdb"');
  if ((['info', 'warn', 'error'] as const).some((level) => typeof logger?.[level] !== 'function')) {
    throw invalid('logger', 'an object with info, warn and error, such as console');
  }
  return {
    writable: flag('writable', writable),
    token,
    allowUnauthenticated: flag('allowUnauthenticated', allowUnauthenticated),
    allowedHosts: allowedHosts.map(allowedHost),
    pathPrefix: pathPrefix.replace(/\/$/, ''),
    maxBodyBytes: limit('maxBodyBytes', maxBodyBytes),
    maxDecompressedBytes: limit('maxDecompressedBytes', maxDecompressedBytes),
    maxConcurrency: limit('maxConcurrency', maxConcurrency),
    maxReadSamples: limit('maxReadSamples', maxReadSamples),
    clientTimeoutMs: delayMs('clientTimeout', clientTimeout),
    requestTimeoutMs: delayMs('requestTimeout', requestTimeout),
    logger,
  };
}

/** A duration that a timer can wait for. */
export function delayMs(name: string, duration: Duration): number {
  const milliseconds = parseDuration(duration);
  if (milliseconds > 0 && milliseconds <= MAX_LIMIT) return milliseconds;
  throw invalid(name, 'a duration above 0, and of at most 24 days');
}

export function invalid(name: string, expected: string): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', `${name} must be ${expected}`);
}

function flag(name: string, value: boolean): boolean {
  if (typeof value === 'boolean') return value;
  throw invalid(name, 'true or false');
}

function limit(name: string, value: number): number {
  if (Number.isInteger(value) && value > 0 && value <= MAX_LIMIT) return value;
  throw invalid(name, `a whole number from 1 to ${MAX_LIMIT}`);
}

function allowedHost(name: string): string {
  if (typeof name === 'string' && /^(\*|[\w.-]+|\[?[\da-f]*:[\da-f]*:[\da-f:.]*\]?)$/i.test(name)) {
    return name.toLowerCase().replace(/[[\]]/g, '');
  }
  throw invalid(`the allowed host "${name}"`, 'a name or an address, with no scheme or port');
}
