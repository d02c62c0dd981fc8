import type { Samples } from '@sediment-tsdb/chunkenc';
import { type LabelList, labelValue, quote } from '@sediment-tsdb/labels';
import type { LossTally } from './format-writer.js';
import {
  isClassicLabelName,
  isClassicMetricName,
  joinLabels,
  LINE_FEED,
  LineWriter,
} from './line-writer.js';

const DAY_MS = 86_400_000;
const FIRST_TIME = Date.parse('0000-01-01T00:00:00Z');
const LAST_TIME = Date.parse('9999-12-31T23:59:59.999Z');

/**
 * `timestamp,series,value`, with the series written as its selector.
 *
 * No label can become a formula in a spreadsheet: the cell starts with a name or a brace, and what
 * could start a cell for one that splits at semicolons, tabs or line ends is escaped.
 */
export class CsvWriter extends LineWriter {
  private day = Number.NaN;
  private dayText: Uint8Array = new Uint8Array(0);

  constructor(losses: LossTally) {
    super(losses);
    this.out.text('timestamp,series,value\n');
  }

  write(samples: Samples, start: number, end: number): number {
    const { out, losses } = this;
    let written = 0;
    for (let i = start; i < end; i++) {
      const timestamp = samples.timestamps[i];
      if (timestamp < FIRST_TIME || timestamp > LAST_TIME) losses.add('distant-times');
      else if (losses.admits(samples, i, false)) {
        this.writeTime(timestamp);
        out.start(this.series);
        this.writeValue(samples.values[i]);
        out.byte(LINE_FEED);
        written++;
      }
    }
    return written;
  }

  protected seriesText(labels: LabelList): string {
    const metric = labelValue(labels, '__name__');
    const rest = joinLabels(
      labels,
      (name, value) =>
        `${isClassicLabelName(name) ? name : quoteSafely(name)}=${quoteSafely(value)}`,
    );
    let text = `{${metric && quoteSafely(metric)}${metric && rest && ','}${rest}}`;
    if (isClassicMetricName(metric)) text = `${metric}{${rest}}`;
    return `Z,"${text.replaceAll('"', '""')}",`;
  }

  private writeTime(timestamp: number): void {
    const { out } = this;
    const day = Math.floor(timestamp / DAY_MS);
    if (day !== this.day) {
      this.day = day;
      this.dayText = Buffer.from(new Date(timestamp).toISOString().slice(0, 'yyyy-mm-ddT'.length));
    }
    const clock = (timestamp - day * DAY_MS) | 0;
    out.start(this.dayText);
    out.digits((clock / 3_600_000) | 0, 2);
    out.ascii(':');
    out.digits(((clock / 60_000) | 0) % 60, 2);
    out.ascii(':');
    out.digits(((clock / 1000) | 0) % 60, 2);
    out.ascii('.');
    out.digits(clock % 1000, 3);
  }

  private writeValue(value: number): void {
    // A spreadsheet takes a sign before a word for a formula.
    if (Math.abs(value) === Infinity) this.out.ascii(value > 0 ? 'Inf' : "'-Inf");
    else if (Math.abs(value) >= 1e6) this.out.ascii(String(value));
    else this.out.float(value);
  }
}

function quoteSafely(text: string): string {
  return quote(text).replace(/;(?= *[-+=@\\"])/g, '\\x3b');
}
