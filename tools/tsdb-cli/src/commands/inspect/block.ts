import { dirname } from 'node:path';
import {
  type BlockMeta,
  externalLabelsOf,
  readBlockMeta,
  resolutionOf,
} from '@sediment-tsdb/block';
import { diskFileSystem } from '@sediment-tsdb/fs';
import {
  type BlockDescription,
  describeBlock,
  describeIndex,
  type IndexDescription,
} from '@sediment-tsdb/inspect';
import { formatBytes, formatCount, plural } from '../../units.js';
import { seriesText } from './data-text.js';
import {
  bar,
  type Fact,
  facts,
  heading,
  hint,
  listedFact,
  percent,
  shortDuration,
  table,
} from './layout.js';
import type { Report } from './report.js';

interface Part {
  readonly name: string;
  readonly bytes: number;
}

const BAR_WIDTH = 30;
const MAX_ANCESTORS = 5;
const MAX_LABELS = 10;
const SECTION_NAMES = {
  symbols: 'symbols',
  series: 'series',
  labelIndices: 'label indices',
  postings: 'postings',
  labelIndexTable: 'label index table',
  postingsTable: 'postings table',
} as const;

export function showBlock(report: Report): Promise<void> {
  const block = describeBlock(report.path, report.options);
  return report.show(block, () => blockLines(report, block));
}

export function showMeta(report: Report): Promise<void> {
  const meta = readBlockMeta(diskFileSystem, dirname(report.path));
  return report.show({ meta }, () => [
    heading(`Block ${meta.ulid}`),
    '',
    ...facts([...contentFacts(report, meta), ...lineageFacts(report, meta)]),
  ]);
}

export function showIndex(report: Report): Promise<void> {
  const index = describeIndex(report.path, report.options);
  return report.show(index, function* () {
    if (index === undefined) return;
    yield heading(`Index ${report.path}: ${indexSummary(index)}`);
    yield* partTable(indexParts(index), index.sizeBytes);
    yield* labelTable(report, index);
    yield* hint('--symbols, --postings and --series list what it holds.');
  });
}

function* blockLines(report: Report, block: BlockDescription): Generator<string> {
  const { meta, index, bytesPerSample, seriesWithTombstones } = block;
  yield heading(`Block ${meta?.ulid ?? report.path}: ${formatBytes(block.sizeBytes)}`);
  yield '';
  yield* facts([
    ...(meta ? contentFacts(report, meta) : []),
    [
      'Per sample',
      bytesPerSample &&
        `${bytesPerSample.total.toFixed(2)} bytes, ${bytesPerSample.chunks.toFixed(2)} of them in chunks`,
    ],
    ['Deletions', !!seriesWithTombstones && `in ${plural(seriesWithTombstones, 'series')}`],
    ['Index', index && indexSummary(index)],
    ...(meta ? lineageFacts(report, meta) : []),
  ]);
  const parts = block.files.flatMap((file) => {
    const sections = file.name === 'index' && index ? indexParts(index) : [];
    return [file, ...sections.map(({ name, bytes }) => ({ name: `  ${name}`, bytes }))];
  });
  yield* partTable(parts, block.sizeBytes);
  if (index !== undefined) yield* labelTable(report, index);
  yield* hint('Times are UTC. Next: --usage, --series, --symbols, --postings or --tombstones.');
}

function contentFacts(report: Report, meta: BlockMeta): Fact[] {
  const { numSeries = 0, numChunks = 0, numSamples = 0, numHistogramSamples } = meta.stats;
  const labels = externalLabelsOf(meta);
  const resolution = resolutionOf(meta);
  return [
    ['Time', report.period(meta)],
    [
      'Holds',
      `${plural(numSeries, 'series')}, ${plural(numChunks, 'chunk')}, ${plural(numSamples, 'sample')}`,
    ],
    ['Histograms', !!numHistogramSamples && plural(numHistogramSamples, 'sample')],
    ['Resolution', resolution > 0 && shortDuration(resolution)],
    ['External', Object.keys(labels).length > 0 && seriesText(labels)],
  ];
}

function lineageFacts(report: Report, { ulid, compaction }: BlockMeta): Fact[] {
  const { level, parents = [], sources = [], hints = [], failed, deletable } = compaction;
  const marks = [...hints, failed && 'compaction failed', deletable && 'deletable'].filter(Boolean);
  const { limit = MAX_ANCESTORS } = report.flags;
  const sourceTexts = sources.map((source) => (source === ulid ? 'itself' : source));
  const parentTexts = parents.map(({ ulid: parent, minTime, maxTime }) =>
    maxTime >= minTime
      ? `${parent}  ${report.minute(minTime)}  ${report.duration(maxTime - minTime)}`
      : parent,
  );
  return [
    ['Level', [level, ...marks].join(', ')],
    ...listedFact('Parents', parentTexts, limit),
    ...listedFact('Sources', sourceTexts, limit),
  ];
}

function indexSummary({ version, symbols, series }: IndexDescription): string {
  const counts = Object.entries({ series, symbol: symbols }).flatMap(([noun, count]) =>
    count === undefined ? [] : [plural(count, noun)],
  );
  return [`version ${version}`, ...counts].join(', ');
}

function indexParts({ sections, sizeBytes }: IndexDescription): Part[] {
  const parts = sections.map(({ name, sizeBytes: bytes }) => ({
    name: SECTION_NAMES[name],
    bytes,
  }));
  const frameBytes = parts.reduce((rest, { bytes }) => rest - bytes, sizeBytes);
  return [...parts, { name: 'header, contents', bytes: frameBytes }];
}

function partTable(parts: readonly Part[], total: number): string[] {
  return table(parts, [
    { title: 'PART', isText: true, cell: ({ name }) => name },
    { title: 'SIZE', cell: ({ bytes }) => formatBytes(bytes) },
    { title: 'SHARE', cell: ({ bytes }) => percent(bytes, total) },
    { title: '', isText: true, dropOrder: 1, cell: ({ bytes }) => bar(bytes, total, BAR_WIDTH) },
  ]);
}

function* labelTable(report: Report, { labels = [] }: IndexDescription): Generator<string> {
  const shown = labels.slice(0, report.flags.limit ?? MAX_LABELS);
  yield* table(shown, [
    { title: 'LABEL', isText: true, cell: ({ name }) => name },
    { title: 'VALUES', cell: ({ values }) => formatCount(values) },
    { title: 'TEXT', cell: ({ valueBytes }) => formatBytes(valueBytes) },
  ]);
  if (shown.length < labels.length)
    yield `and ${plural(labels.length - shown.length, 'more label')}`;
}
