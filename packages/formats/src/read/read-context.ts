import { basename } from 'node:path';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { Histogram } from '@sediment-tsdb/chunkenc';
import type { Labels } from '@sediment-tsdb/labels';
import type { Choice, ImportOptions } from './import-options.js';
import { excerpt, InputError } from './input-error.js';

/** What only JSON Lines can say about a sample. */
export interface SampleDetails {
  /** The value as a high and a low half, where a number would not keep it. */
  readonly bits?: readonly [number, number];
  readonly histogram?: Histogram;
  readonly startTime?: number;
}

/** Where readers put what they find. */
export interface SampleSink {
  /** The same number for the same labels. */
  seriesId(labels: Labels): number;
  add(series: number, timestamp: number, value: number, line: number): void;
  addDetailed(
    series: number,
    timestamp: number,
    value: number,
    line: number,
    details: SampleDetails,
  ): void;
}

/** Takes UTF-8 in borrowed blocks of whole lines, each of which ends in a line feed. */
export interface FormatReader {
  /** Lines taken so far. */
  readonly line: number;
  read(block: Buffer): void | Promise<void>;
  end(): void | Promise<void>;
}

/** The earliest time that a block can hold. */
const MIN_TIME = -(2 ** 52);

/** What the readers of one input share: its options, and what there is to tell about it. */
export class ReadContext {
  readonly options: ImportOptions;
  readonly file: string | undefined;
  /** The latest time that is accepted. */
  readonly maxTime: number;
  readonly choices: Choice[] = [];
  private readonly now = Date.now();
  private readonly notes = new Map<string, { message: string; count: number }>();

  constructor(options: ImportOptions, file: string | undefined, maxTime: number) {
    this.options = options;
    this.file = file;
    this.maxTime = maxTime;
  }

  get warnings(): string[] {
    return [...this.notes.values()].map(({ message, count }) =>
      count === 1 ? message : `${message} (and ${count - 1} more like it)`,
    );
  }

  /** Records a decision, unless the caller made it. */
  choose(option: Choice['option'], value: string, reason: string): void {
    if (this.options[option] !== undefined) return;
    if (this.choices.some((choice) => choice.option === option && choice.value === value)) return;
    this.choices.push({ option, value, reason });
  }

  /** Keeps the first message of each kind, and counts the rest. */
  warn(kind: string, message: () => string): void {
    const note = this.notes.get(kind);
    if (note === undefined) this.notes.set(kind, { message: message(), count: 1 });
    else note.count++;
  }

  /** A label is kept as it is, but one that only looks like another makes a series of its own. */
  noteHiddenCharacters(label: string, line: number): void {
    if (!/^\s|\s$|\p{Cc}/u.test(label) && label === label.normalize('NFC')) return;
    this.warn(
      'hidden',
      () =>
        `line ${line}: the label value ${excerpt(label)} has outer spaces, control characters or separate accents, and was kept so`,
    );
  }

  error(line: number, column: number, reason: string): InputError {
    return new InputError('INVALID_ARGUMENT', reason, this.file, line, column);
  }

  /** Gives a place to an error from code that saw only a piece of a line. */
  locate(error: unknown, line: number, column: number): unknown {
    if (!(error instanceof TsdbError) || error instanceof InputError || error.code === 'IO') {
      return error;
    }
    return new InputError(error.code, error.reason, this.file, line, column);
  }

  accepts(timestamp: number): boolean {
    return timestamp <= this.maxTime && timestamp >= MIN_TIME;
  }

  /** Why `accepts` refused a time. */
  timeError(timestamp: number, hint: string): TsdbError {
    const date = new Date(timestamp);
    const year = Number.isNaN(date.getTime()) ? 'beyond any calendar' : date.toISOString();
    return timestamp > 0
      ? new TsdbError('TOO_FAR_IN_FUTURE', `the time (${year}) is far in the future. ${hint}`)
      : new TsdbError('OUT_OF_BOUNDS', `the time (${year}) is too far in the past. ${hint}`);
  }

  /** The time of a sample that has none. */
  defaultTime(): number {
    if (this.options.time !== undefined) return this.options.time;
    if (!this.choices.some(({ option }) => option === 'time')) {
      this.choose('time', new Date(this.now).toISOString(), 'now, for samples with no time');
    }
    return this.now;
  }

  /** The name of a metric that has none. */
  defaultMetric(): string {
    if (this.options.metric !== undefined) return this.options.metric;
    const stem = basename(this.file ?? '').replace(/(\.[a-z]\w{1,5})?(\.gz)?$/i, '');
    const name = toName(stem) || 'value';
    this.choose('metric', name, 'the input names no metric');
    return name;
  }
}

/** A heading as a metric or label name: `Wind Speed (km/h)` gives `wind_speed_km_h`. */
export function toName(heading: string): string {
  const text = heading.normalize('NFC').trim();
  // Capitals that follow small letters are part of a name such as node_memory_MemFree_bytes.
  const cased = /\p{Ll}\p{Lu}/u.test(text) ? text : text.toLowerCase();
  if (/^[a-z_]\w*(:\w+)*$/i.test(cased)) return cased;
  const name = cased.replace(/[^\p{L}\p{M}\p{N}]+/gu, '_').replace(/^_|_$/g, '');
  return /^\d/.test(name) ? `_${name}` : name;
}
