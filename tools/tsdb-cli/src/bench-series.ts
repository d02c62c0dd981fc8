import { TsdbError } from '@sediment-tsdb/bytes';
import { formatLabels, type Labels, toLabelList } from '@sediment-tsdb/labels';
import { readText } from './input.js';

const METRICS = 50;
const PATHS = 4;
const PODS_PER_SERVICE = 10;

/** Label sets like those of a cluster, where each target has the same 200 series. */
export function generateSeries(count: number): Labels[] {
  return Array.from({ length: count }, (_, index) => {
    const pod = Math.floor(index / (METRICS * PATHS));
    const service = `service-${Math.floor(pod / PODS_PER_SERVICE)}`;
    return {
      __name__: `bench_metric_${index % METRICS}_total`,
      instance: `10.${pod >> 16}.${(pod >> 8) & 255}.${pod & 255}:8080`,
      job: service,
      namespace: 'production',
      path: `/api/v1/resource-${Math.floor(index / METRICS) % PATHS}`,
      pod: `${service}-${pod}`,
    };
  });
}

/** The first `count` distinct label sets of a file that has one JSON object on each line. */
export function readSeries(file: string, count: number): Labels[] {
  const series = new Map<string, Labels>();
  for (const [index, line] of readText(file).split('\n').entries()) {
    if (series.size === count) break;
    if (line.trim() === '') continue;
    try {
      const labels: Labels = JSON.parse(line);
      series.set(formatLabels(toLabelList(labels)), labels);
    } catch (cause) {
      const reason = `line ${index + 1} is not a label set such as {"__name__":"up","job":"a"}`;
      throw new TsdbError('INVALID_LABELS', reason, { file, cause });
    }
  }
  return [...series.values()];
}
