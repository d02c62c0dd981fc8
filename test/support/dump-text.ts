import { formatFloat } from '@sediment-tsdb/chunkenc';
import { formatLabels } from '@sediment-tsdb/labels';

/** Float series as `promtool tsdb dump` prints them. */
export function dumpText(results): string {
  return [...results]
    .map((series) => {
      const name = formatLabels(series.labelList);
      const { timestamps, values } = series.samples();
      return Array.from(
        timestamps,
        (time, i) => `${name} ${formatFloat(values[i])} ${time}\n`,
      ).join('');
    })
    .join('');
}
