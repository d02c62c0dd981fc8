import { type DiskUse, diskUse, type ValueUse } from '@sediment-tsdb/inspect';
import { quote } from '@sediment-tsdb/labels';
import { warn } from '../../terminal.js';
import { formatBytes, formatCount, plural } from '../../units.js';
import { bar, heading, hint, percent, table } from './layout.js';
import type { Report } from './report.js';

interface Row {
  readonly name: string;
  readonly bytes: number;
  readonly use?: ValueUse;
}

const BAR_WIDTH = 10;
const MAX_LABELS_NAMED = 12;
/** The parts of a directory whose other bytes are in the rows of series. */
const CHARGED_PARTS = ['blocks', 'wal', 'wbl', 'chunks_head'];

export async function showUsage(report: Report): Promise<void> {
  const settings = { by: report.flags.by, limit: report.rankingLength };
  const use = await report.scan((options) => diskUse(report.path, { ...options, ...settings }));
  await report.show(use, () => usageLines(report, use));
  if (settings.by !== undefined && !use.labelNames.includes(use.label)) {
    warn(`no series has the label ${quote(use.label)}`);
  }
}

function* usageLines(report: Report, usage: DiskUse): Generator<string> {
  const { label, totalBytes, values, others, rest, labelNames } = usage;
  const noun = label === '__name__' ? 'metric' : 'value';
  const rows: Row[] = [
    ...values.map((use) => ({ name: use.value || `(no ${label})`, bytes: use.bytes, use })),
    ...(others.count > 0
      ? [{ name: `(${plural(others.count, `other ${noun}`)})`, bytes: others.bytes }]
      : []),
    ...rest.map(({ name, bytes }) => ({
      name: `(${CHARGED_PARTS.includes(name) ? 'rest of ' : ''}${name})`,
      bytes,
    })),
  ];
  const largest = values[0]?.bytes ?? 0;
  const size = (bytes: number | undefined): string => (bytes ? formatBytes(bytes) : '');
  const count = (number: number | undefined): string => (number ? formatCount(number) : '');
  const perSample = ({ use }: Row): string =>
    use?.samples ? ((use.chunkBytes + use.indexBytes) / use.samples).toFixed(2) : '';

  yield heading(`What fills ${report.path}: ${formatBytes(totalBytes)}`);
  yield* table(rows, [
    { title: 'SIZE', cell: ({ bytes }) => formatBytes(bytes) },
    { title: 'SHARE', cell: ({ bytes }) => percent(bytes, totalBytes) },
    {
      title: '',
      isText: true,
      dropOrder: 5,
      cell: ({ use }) => bar(use?.bytes ?? 0, largest, BAR_WIDTH),
    },
    { title: 'CHUNKS', dropOrder: 3, cell: ({ use }) => size(use?.chunkBytes) },
    { title: 'INDEX', dropOrder: 3, cell: ({ use }) => size(use?.indexBytes) },
    { title: 'HEAD', dropOrder: 3, cell: ({ use }) => size(use?.headBytes) },
    { title: 'SERIES', dropOrder: 1, cell: ({ use }) => count(use?.series) },
    { title: 'SAMPLES', dropOrder: 4, cell: ({ use }) => count(use?.samples) },
    { title: 'B/SAMPLE', dropOrder: 2, cell: perSample },
    { title: noun === 'metric' ? 'METRIC' : label, isText: true, cell: ({ name }) => name },
  ]);
  const candidates = labelNames.filter((name) => name !== label && name !== '__name__');
  if (candidates.length === 0) return;
  const more =
    candidates.length > MAX_LABELS_NAMED ? ` and ${candidates.length - MAX_LABELS_NAMED} more` : '';
  yield* hint(
    `--by splits it by another label: ${candidates.slice(0, MAX_LABELS_NAMED).join(', ')}${more}.`,
  );
}
