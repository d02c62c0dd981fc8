import type { TaskOptions } from '@sediment-tsdb/bytes';
import type { Labels } from '@sediment-tsdb/labels';

export const IMPORT_FORMATS = ['openmetrics', 'prometheus', 'dump', 'csv', 'jsonl'] as const;
export type ImportFormat = (typeof IMPORT_FORMATS)[number];

export const TIME_UNITS = ['s', 'ms', 'us', 'ns', 'excel'] as const;
/** What a numeric time counts since 1970. `'excel'` is a spreadsheet's days since 1899. */
export type TimeUnit = (typeof TIME_UNITS)[number];

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** A path, or the contents as a stream. Either may be gzipped. */
export type ImportInput = string | AsyncIterable<Uint8Array | string>;

export interface BackfillOptions extends TaskOptions {
  /** Set on every series, over any label of the same name. */
  readonly labels?: Labels;
  /** The longest block, in milliseconds or as text. It is rounded down to 2h times a power of 3. */
  readonly maxBlockDuration?: number | string;
  /** Does all the work in a temporary folder and leaves the directory alone. */
  readonly dryRun?: boolean;
}

/** Whatever is left out is found from the input, and reported in `choices`. */
export interface ImportOptions extends BackfillOptions {
  readonly format?: ImportFormat;
  /** A name such as `'windows-1251'` or `'shift_jis'`. */
  readonly encoding?: string;
  /** How far past the clock a sample may be. Default `'1d'`. */
  readonly maxFuture?: number | string;
  /** The time of samples that have none, in milliseconds. Default: now. */
  readonly time?: number;
  readonly timeUnit?: TimeUnit;
  /** The zone of times that name none: `'Europe/Berlin'` or `'+02:00'`. Default `'UTC'`. */
  readonly timezone?: string;
  readonly dateOrder?: DateOrder;
  /** The name of a metric that the input leaves unnamed. Default: the name of the file. */
  readonly metric?: string;
  readonly delimiter?: string;
  readonly decimal?: '.' | ',';
  /** The line that names the columns, or 0 if none does. */
  readonly headerLine?: number;
  /** Columns are given by name, or by number from 1. */
  readonly timeColumn?: string;
  readonly labelColumns?: readonly string[];
  readonly valueColumns?: readonly string[];
  readonly ignoreColumns?: readonly string[];
}

/** Something that the importer decided, and the option that overrides it. */
export interface Choice {
  readonly option: keyof ImportOptions;
  readonly value: string;
  readonly reason: string;
}
