import { STALE_HIGH_BITS, STALE_LOW_BITS } from '@sediment-tsdb/chunkenc';
import { IDENTIFIER_NAME } from '../table/columns.js';
import { TIME_NAME } from '../table/header.js';
import { isMissing } from '../table/number-parser.js';
import { TimeParser, unitInName } from '../table/time-parser.js';
import { parseNumber } from './decimal.js';
import type { TimeUnit } from './import-options.js';
import { excerpt, invalid } from './input-error.js';
import {
  histogramFromJson,
  isObject,
  type JsonObject,
  parseLine,
  toBits,
  toNumber,
  toStartTime,
  toText,
} from './json-values.js';
import { type FormatReader, type ReadContext, type SampleSink, toName } from './read-context.js';

const MAX_CACHED_CHARACTERS = 16 << 20;
const MAX_REPORTED_KEYS = 100;
const SAMPLE_KEYS = new Set(['value', 'stale', 'bits', 'histogram', 'startTimeMs', 'values']);
const NAME_KEYS = ['__name__', 'metric', 'name'];
const LABEL_KEYS = ['labels', 'tags', 'metric'];

/** A `text` key is a label only because its first value was no number. */
type Role = 'label' | 'text' | 'value';

/**
 * A JSON object on each line, in any of these shapes:
 *
 *   {"labels": {...}, "timestampMs": 1, "value": 2}             ours, with more keys where needed
 *   {"metric": "up", "labels": {...}, "timestamp": 1, "value": 2}
 *   {"metric": {...}, "timestamps": [...], "values": [...]}     VictoriaMetrics' export
 *   {"time": "2024-03-31T14:00:00Z", "host": "a", "load": 2}    text is a label, a number a metric
 */
export class JsonLinesReader implements FormatReader {
  line = 0;
  private readonly context: ReadContext;
  private readonly sink: SampleSink;
  private readonly timeParsers = new Map<TimeUnit | undefined, TimeParser>();
  private readonly idsByKey = new Map<string, number>();
  private readonly roles = new Map<string, Role>();
  private cachedCharacters = 0;
  private timeKey = '';
  /** The key being read, which places a fault within its line. */
  private key = '';

  constructor(context: ReadContext, sink: SampleSink) {
    this.context = context;
    this.sink = sink;
  }

  read(block: Buffer): void {
    for (const text of block.toString('utf8', 0, block.length - 1).split('\n')) {
      this.line++;
      const record = parseLine(text, (column, reason) =>
        this.context.error(this.line, column, reason),
      );
      if (record === undefined) continue;
      try {
        this.key = '';
        this.readRecord(record);
      } catch (error) {
        const index = this.key === '' ? 0 : text.indexOf(JSON.stringify(this.key));
        throw this.context.locate(error, this.line, Math.max(0, index) + 1);
      }
    }
  }

  end(): void {}

  private readRecord(record: JsonObject): void {
    const timeKey = this.findTimeKey(record);
    const labelsKey = LABEL_KEYS.find((key) => isObject(record[key]));
    const nameKey = NAME_KEYS.find((key) => typeof record[key] === 'string');
    const hasValue = 'value' in record || 'values' in record || 'histogram' in record;
    const pairs: string[] = [];
    const measured: string[] = [];
    for (const key in record) {
      this.key = key;
      const field = record[key];
      if (key === timeKey || (hasValue && SAMPLE_KEYS.has(key))) continue;
      if (this.context.options.ignoreColumns?.includes(key)) continue;
      if (key === labelsKey && isObject(field)) {
        for (const name in field) pairs.push(name, toText(field[name], name));
      } else if (key === nameKey && hasValue) pairs.push('__name__', toText(field, key));
      else if (field === null || (field === '' && !this.roles.has(key) && !hasValue))
        this.skipNull();
      else if (typeof field === 'object' || (hasValue && labelsKey !== undefined)) {
        this.context.warn('key', () => `line ${this.line}: left out the key ${excerpt(key)}`);
      } else if (this.isLabel(key, field)) pairs.push(toName(key), toText(field, key));
      else measured.push(key);
    }
    this.key = '';
    if ('values' in record) {
      this.readColumns(record, timeKey, this.seriesId(pairs, false));
      return;
    }
    const isEmpty = (field: unknown): boolean => field === null || field === '';
    if (!hasValue && measured.length === 0 && !Object.values(record).some(isEmpty)) {
      throw invalid('the object has no "value" and no other number');
    }
    const timestamp = this.readTime(timeKey, record[timeKey]);
    if (hasValue) this.readSample(record, this.seriesId(pairs, labelsKey !== undefined), timestamp);
    for (const key of measured) {
      this.key = key;
      const field = record[key];
      if (typeof field === 'string' && isMissing(field.trim())) this.skipNull();
      else
        this.sink.add(
          this.seriesId(pairs, false, toName(key)),
          timestamp,
          toNumber(field),
          this.line,
        );
    }
  }

  /** A key keeps the role of its first value, so that a stray one is an error and no new series. */
  private isLabel(key: string, field: unknown): boolean {
    const role = this.roles.get(key) ?? this.chooseRole(key, field);
    if (role === 'text' && typeof field === 'number') {
      throw invalid(
        `${excerpt(key)} holds a number here, but began with text. Name it in --value-columns or --label-columns.`,
      );
    }
    return role !== 'value';
  }

  private chooseRole(key: string, field: unknown): Role {
    const { labelColumns, valueColumns } = this.context.options;
    let role: Role =
      typeof field === 'string' && parseNumber(field) === undefined ? 'text' : 'value';
    if (labelColumns?.includes(key) || IDENTIFIER_NAME.test(toName(key))) role = 'label';
    if (valueColumns?.includes(key)) role = 'value';
    this.roles.set(key, role);
    if (this.roles.size > MAX_REPORTED_KEYS) return role;
    if (role === 'value') this.context.choose('valueColumns', key, 'it holds measurements');
    else this.context.choose('labelColumns', key, 'it tells series apart');
    return role;
  }

  private findTimeKey(record: JsonObject): string {
    if (Object.hasOwn(record, this.timeKey)) return this.timeKey;
    const { timeColumn, time } = this.context.options;
    const key = Object.keys(record).find((name) =>
      timeColumn === undefined
        ? TIME_NAME.test(name) || name === 'timestamps'
        : name === timeColumn,
    );
    if (key === undefined) {
      if (time !== undefined) return '';
      throw invalid(
        `the object has no ${excerpt(timeColumn ?? 'timestamp')}. Name its key with --time-column, or give a time with --time.`,
      );
    }
    this.context.choose('timeColumn', key, 'its name');
    this.timeKey = key;
    return key;
  }

  private readTime(key: string, field: unknown): number {
    if (key === '') return this.context.defaultTime();
    this.key = key;
    const unit = key === 'timestampMs' || key === 'timestamps' ? 'ms' : unitInName(key);
    let parser = this.timeParsers.get(unit);
    if (parser === undefined) {
      parser = new TimeParser(this.context, unit);
      this.timeParsers.set(unit, parser);
    }
    return parser.parse(toText(field, key).trim());
  }

  private readSample(record: JsonObject, series: number, timestamp: number): void {
    const { value, stale, bits, histogram, startTimeMs } = record;
    this.key = histogram == null ? 'value' : 'histogram';
    if (value == null && histogram == null) {
      this.skipNull();
      return;
    }
    const number = histogram == null ? toNumber(value) : Number.NaN;
    if (stale !== true && (bits ?? histogram ?? startTimeMs) == null) {
      this.sink.add(series, timestamp, number, this.line);
      return;
    }
    const exact = bits == null ? undefined : toBits(bits);
    this.sink.addDetailed(series, timestamp, number, this.line, {
      bits: stale === true ? [STALE_HIGH_BITS, STALE_LOW_BITS] : exact,
      histogram: histogram == null ? undefined : histogramFromJson(histogram),
      startTime: startTimeMs == null ? undefined : toStartTime(startTimeMs),
    });
  }

  private readColumns(record: JsonObject, timeKey: string, series: number): void {
    const { values, [timeKey]: times } = record;
    if (!Array.isArray(values) || !Array.isArray(times) || values.length !== times.length) {
      throw invalid('"values" and "timestamps" must be arrays of the same length');
    }
    values.forEach((value, index) => {
      this.readSample({ value }, series, this.readTime(timeKey, times[index]));
    });
  }

  private skipNull(): void {
    this.context.warn('no value', () => `line ${this.line}: no sample, as the value is missing`);
  }

  /** A set of labels that is spelled out stays as it is, even with no metric name. */
  private seriesId(pairs: readonly string[], spelledOut: boolean, field = ''): number {
    const key = JSON.stringify(pairs) + spelledOut + field;
    let id = this.idsByKey.get(key);
    if (id !== undefined) return id;
    const labels: Record<string, string> = Object.create(null);
    for (let i = 0; i < pairs.length; i += 2) {
      if (pairs[i] in labels) throw invalid(`the label ${excerpt(pairs[i])} is given twice`);
      labels[pairs[i]] = pairs[i + 1];
      this.context.noteHiddenCharacters(pairs[i + 1], this.line);
    }
    if (field !== '') labels.__name__ = labels.__name__ ? `${labels.__name__}_${field}` : field;
    labels.__name__ ||= spelledOut
      ? (this.context.options.metric ?? '')
      : this.context.defaultMetric();
    if (labels.__name__ === '')
      this.context.warn(
        'no name',
        () => `line ${this.line}: the series has no metric name. --metric gives it one`,
      );
    id = this.sink.seriesId(labels);
    this.cachedCharacters += key.length + 64;
    if (this.cachedCharacters > MAX_CACHED_CHARACTERS) {
      this.idsByKey.clear();
      this.cachedCharacters = 0;
    }
    this.idsByKey.set(key, id);
    return id;
  }
}
