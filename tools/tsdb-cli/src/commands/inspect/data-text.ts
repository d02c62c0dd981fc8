import { formatFloat, formatHistogram } from '@sediment-tsdb/chunkenc';
import type { SampleInfo } from '@sediment-tsdb/inspect';
import { type Labels, quote } from '@sediment-tsdb/labels';
import { printable } from '../../terminal.js';
import type { Report } from './report.js';

const METRIC_NAME = /^[a-zA-Z_:][\w:]*$/;
const LABEL_NAME = /^[a-zA-Z_]\w*$/;

/** `up{job="node"}`: a selector that `--series` and `--match` take. */
export function seriesText(labels: Labels): string {
  const metric = METRIC_NAME.test(labels.__name__ ?? '') ? labels.__name__ : '';
  const pairs = Object.entries(labels)
    .filter(([name]) => metric === '' || name !== '__name__')
    .map(([name, value]) => pairText(name, value));
  return printable(metric !== '' && pairs.length === 0 ? metric : `${metric}{${pairs.join(', ')}}`);
}

export function pairText(name: string, value: string): string {
  return `${LABEL_NAME.test(name) ? name : quote(name)}=${quote(value)}`;
}

export function sampleText(report: Report, sample: SampleInfo): string {
  const { timestamp, value, histogram, startTime, aggregate } = sample;
  const content = histogram
    ? formatHistogram(histogram)
    : value === undefined
      ? 'stale'
      : formatFloat(value);
  const start = startTime === undefined ? '' : `  since ${report.exactTime(startTime)}`;
  return `${report.exactTime(timestamp)}  ${aggregate ? `${aggregate} ` : ''}${content}${start}`;
}

export function sampleLines(report: Report, samples: readonly SampleInfo[] = []): string[] {
  return samples.map((sample) => `      ${sampleText(report, sample)}`);
}
