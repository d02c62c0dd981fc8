import { formatHistogram, type Samples } from '@sediment-tsdb/chunkenc';
import { formatLabels, type LabelList } from '@sediment-tsdb/labels';
import { LINE_FEED, LineWriter, labelsToJson, SPACE } from './line-writer.js';

/** `promtool tsdb dump`: `{labels} value milliseconds`. */
export class DumpWriter extends LineWriter {
  write(samples: Samples, start: number, end: number): number {
    const { out, series, losses } = this;
    const { timestamps, values, histograms } = samples;
    for (let i = start; i < end; i++) {
      const histogram = histograms?.[i];
      out.start(series);
      if (histogram === undefined) {
        losses.admits(samples, i, true);
        out.float(values[i]);
      } else {
        losses.add('histogram-layouts');
        out.text(formatHistogram(histogram));
      }
      out.byte(SPACE);
      out.integer(timestamps[i]);
      out.byte(LINE_FEED);
    }
    return end - start;
  }

  protected seriesText(labels: LabelList): string {
    return `${formatLabels(labels)} `;
  }
}

/** `promtool tsdb dump --format seriesjson`: the labels of each series, and no samples. */
export class SeriesJsonWriter extends LineWriter {
  override startSeries(labels: LabelList): void {
    this.out.text(this.seriesText(labels));
  }

  write(): number {
    return 0;
  }

  protected seriesText(labels: LabelList): string {
    // Go escapes these too.
    const json = labelsToJson(labels).replace(
      /[<>&\u2028\u2029]/g,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
    return `${json}\n`;
  }
}
