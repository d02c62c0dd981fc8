import { type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import type { FloatEncoding } from '@sediment-tsdb/chunkenc';
import { type Matcher, parseDuration, parseSelector } from '@sediment-tsdb/labels';
import type { Compression } from '@sediment-tsdb/wal';
import { checkKeys, checkTaskOptions, invalid, oneOf, show } from './arguments.js';
import { PRECISIONS, type Precision, TimeScale } from './time-scale.js';

/** A number of milliseconds, or text such as `'2h'` or `'1h30m'`. */
export type Duration = number | string;

/** `console` and pino both fit. */
export interface Logger {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

export interface RetentionRule {
  /** A selector. If several rules match a series, the shortest holds. */
  readonly match: string;
  readonly retention: Duration;
}

/** `signal` and `onProgress` concern only the opening, which replays the log. */
export interface Options extends TaskOptions {
  /** Takes no lock and writes nothing. It sees the directory as of opening. Default: `false`. */
  readonly readOnly?: boolean;
  /** The age at which blocks are removed. Default: none. */
  readonly retention?: Duration;
  /** The bytes to keep, as a number or text such as `'10GB'` (powers of 1024). Default: none. */
  readonly retentionSize?: number | string;
  /** Shorter retention for some series. Default: none. */
  readonly retentionRules?: readonly RetentionRule[];
  /** How late a sample may be. `0` is Prometheus's strict default. Default: unlimited. */
  readonly outOfOrderWindow?: Duration;
  /** How far past the clock a sample may be. Default: `'1h'`. */
  readonly maxFuture?: Duration;
  /** The range of a block cut from the head. Default: `'2h'`. */
  readonly blockDuration?: Duration;
  /** Default: `'snappy'`. */
  readonly walCompression?: Compression;
  /** Only recent Prometheus releases read `'xor2'`. Default: `'xor'`. */
  readonly floatEncoding?: FloatEncoding;
  /** How often the log is synced, or `'commit'` for before each commit returns. Default: `'1s'`. */
  readonly sync?: Duration;
  /** Background flush, compaction and retention. Default: `true`. */
  readonly autoCompact?: boolean;
  /** The unit of timestamps in calls and results. Default: `'ms'`. */
  readonly precision?: Precision;
  /** New series are refused while the head holds this many. Default: none. */
  readonly maxHeadSeries?: number;
  /** A query fails once it has met more samples than this. Default: none. */
  readonly maxQuerySamples?: number;
  /** How many of the newest exemplars are kept. Default: 100,000. */
  readonly maxExemplars?: number;
  /** Default: silent. */
  readonly logger?: Logger;
  /** Told when background work fails. Default: the logger, or with none a process warning. */
  readonly onError?: (error: TsdbError) => void;
}

/** Checked options. Times are in the stored unit unless named otherwise, and no limit is `Infinity`. */
export interface Settings {
  readonly readOnly: boolean;
  readonly scale: TimeScale;
  readonly retention: number;
  readonly retentionBytes: number;
  readonly rules: readonly { selector: string; matchers: Matcher[]; retention: number }[];
  readonly outOfOrderWindow: number;
  readonly maxFuture: number;
  readonly blockDuration: number;
  readonly maxBlockDuration: number;
  readonly compression: Compression;
  readonly floatEncoding: FloatEncoding;
  /** 0 syncs each commit. */
  readonly syncIntervalMs: number;
  readonly autoCompact: boolean;
  readonly maxSeries: number;
  readonly maxQuerySamples: number;
  readonly maxExemplars: number;
  readonly logger: Logger;
  readonly onError: (error: TsdbError) => void;
}

const OPTION_NAMES = [
  ...['readOnly', 'retention', 'retentionSize', 'retentionRules', 'outOfOrderWindow', 'maxFuture'],
  ...['blockDuration', 'walCompression', 'floatEncoding', 'sync', 'autoCompact', 'precision'],
  ...['maxHeadSeries', 'maxQuerySamples', 'maxExemplars', 'logger', 'onError'],
];
const SIZE_UNITS = ['B', 'K', 'M', 'G', 'T', 'P'];
const SILENT: Logger = { info() {}, warn() {}, error() {} };

export function resolveOptions(options: Options): Settings {
  checkTaskOptions(options, OPTION_NAMES);
  const scale = new TimeScale(oneOf('precision', options.precision ?? 'ms', PRECISIONS));
  const span = (name: string, value: Duration): number => scale.fromMs(duration(name, value));
  // As in Prometheus, a limit of 0 is none.
  const retention = span('retention', options.retention ?? 0) || Infinity;
  const blockDuration = span('blockDuration', options.blockDuration ?? '2h');
  if (blockDuration === 0 || blockDuration === Infinity) {
    throw invalid('blockDuration', options.blockDuration, 'a duration above 0');
  }
  return {
    readOnly: oneOf('readOnly', options.readOnly ?? false, [true, false]),
    scale,
    retention,
    retentionBytes: size('retentionSize', options.retentionSize ?? 0) || Infinity,
    rules: rules(options.retentionRules ?? [], scale, retention),
    outOfOrderWindow: span('outOfOrderWindow', options.outOfOrderWindow ?? Infinity),
    maxFuture: span('maxFuture', options.maxFuture ?? '1h'),
    blockDuration,
    maxBlockDuration: Math.min(retention / 10, span('', '31d')),
    compression: oneOf('walCompression', options.walCompression ?? 'snappy', [
      'snappy',
      'none',
      'zstd',
    ]),
    floatEncoding: oneOf('floatEncoding', options.floatEncoding ?? 'xor', ['xor', 'xor2']),
    syncIntervalMs: options.sync === 'commit' ? 0 : duration('sync', options.sync ?? '1s'),
    autoCompact: oneOf('autoCompact', options.autoCompact ?? true, [true, false]),
    maxSeries: count('maxHeadSeries', options.maxHeadSeries ?? Infinity),
    maxQuerySamples: count('maxQuerySamples', options.maxQuerySamples ?? Infinity),
    maxExemplars: count('maxExemplars', options.maxExemplars ?? 100_000),
    ...reporting(options),
  };
}

/** Milliseconds. */
export function duration(name: string, value: Duration): number {
  if (value === Infinity) return value;
  try {
    return parseDuration(value);
  } catch (cause) {
    throw new TsdbError('INVALID_ARGUMENT', `${name}: ${(cause as Error).message}`, { cause });
  }
}

function count(name: string, value: number): number {
  if (value === Infinity || (Number.isSafeInteger(value) && value >= 0)) return value;
  throw invalid(name, value, 'a whole number');
}

function size(name: string, value: number | string): number {
  if (typeof value !== 'string') return count(name, value);
  const [, number, unit = 'B'] =
    /^(\d+(?:\.\d+)?) ?(?:([KMGTP])I?)?B$/.exec(value.toUpperCase()) ?? [];
  if (number === undefined)
    throw invalid(name, value, 'a number of bytes, or text such as "512MB"');
  return Math.floor(Number(number) * 1024 ** SIZE_UNITS.indexOf(unit));
}

function rules(list: readonly RetentionRule[], scale: TimeScale, limit: number): Settings['rules'] {
  if (!Array.isArray(list)) throw invalid('retentionRules', list, 'an array');
  return list.map((rule) => {
    checkKeys('retention rule field', rule, ['match', 'retention']);
    const retention = scale.fromMs(duration('the retention of a rule', rule.retention));
    if (retention === 0 || retention > limit) {
      const expected = 'above 0 and within the retention option, which removes whole blocks';
      throw invalid(`the retention of ${show(rule.match)}`, rule.retention, expected);
    }
    return { selector: rule.match, matchers: parseSelector(rule.match), retention };
  });
}

function reporting({ logger, onError }: Options): Pick<Settings, 'logger' | 'onError'> {
  const levels = ['info', 'warn', 'error'] as const;
  if (logger !== undefined && levels.some((level) => typeof logger?.[level] !== 'function')) {
    throw invalid('logger', logger, 'an object with info, warn and error, such as console');
  }
  if (onError !== undefined && typeof onError !== 'function') {
    throw invalid('onError', onError, 'a function');
  }
  return {
    logger: logger ?? SILENT,
    onError: (error) => {
      try {
        logger?.error(`${error.code}: ${error.message}`);
        onError?.(error);
        if (logger === undefined && onError === undefined) process.emitWarning(error);
      } catch (failure) {
        // This runs in the background, where a throw would end the process.
        process.emitWarning(`onError threw ${failure} while handling: ${error.message}`);
      }
    },
  };
}
