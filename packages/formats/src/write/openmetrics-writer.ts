import type { Samples } from '@sediment-tsdb/chunkenc';
import { type LabelList, labelValue, quote } from '@sediment-tsdb/labels';
import type { LossTally } from './format-writer.js';
import {
  isClassicLabelName,
  isClassicMetricName,
  joinLabels,
  LINE_FEED,
  LineWriter,
  SPACE,
} from './line-writer.js';

/**
 * `name{labels} value seconds`, and `# EOF`.
 *
 * `promtool tsdb dump-openmetrics` quotes values as Go does and names not at all, which OpenMetrics
 * cannot always read back, and prints stale markers as NaN. `likePromtool` does the same.
 */
export class OpenMetricsWriter extends LineWriter {
  private readonly likePromtool: boolean;

  constructor(losses: LossTally, likePromtool: boolean) {
    super(losses);
    this.likePromtool = likePromtool;
  }

  write(samples: Samples, start: number, end: number): number {
    const { out, series, losses } = this;
    if (series.length === 0) {
      losses.add('unnamed', end - start);
      return 0;
    }
    let written = 0;
    for (let i = start; i < end; i++) {
      if (!losses.admits(samples, i, this.likePromtool)) continue;
      out.start(series);
      out.float(samples.values[i]);
      out.byte(SPACE);
      out.seconds(samples.timestamps[i]);
      out.byte(LINE_FEED);
      written++;
    }
    return written;
  }

  override take(last: boolean): Uint8Array[] {
    if (last) this.out.text('# EOF\n');
    return super.take(last);
  }

  protected seriesText(labels: LabelList): string {
    const metric = labelValue(labels, '__name__');
    if (this.likePromtool)
      return `${metric}{${joinLabels(labels, (name, value) => `${name}=${quote(value)}`)}} `;
    if (metric === '') return '';
    const rest = joinLabels(
      labels,
      (name, value) => `${isClassicLabelName(name) ? name : quoteText(name)}=${quoteText(value)}`,
    );
    if (!isClassicMetricName(metric)) return `{${quoteText(metric)}${rest && ','}${rest}} `;
    return rest === '' ? `${metric} ` : `${metric}{${rest}} `;
  }
}

function quoteText(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
}
