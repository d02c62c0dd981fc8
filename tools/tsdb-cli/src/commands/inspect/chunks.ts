import { basename } from 'node:path';
import {
  type ChunkInfo,
  type ChunksDescription,
  describeChunks,
  identify,
  listChunks,
} from '@sediment-tsdb/inspect';
import { formatBytes, formatCount, plural } from '../../units.js';
import { sampleLines, seriesText } from './data-text.js';
import { type Column, fixedRow, heading, hint, table } from './layout.js';
import type { Report } from './report.js';

type Totals = Pick<ChunksDescription['encodings'][number], 'chunks' | 'samples' | 'bytes'>;

const WIDTHS = [-16, 7, 6, -16, -16, 6];
const TOTALS: readonly Column<Totals>[] = [
  { title: 'CHUNKS', cell: ({ chunks }) => formatCount(chunks) },
  { title: 'SAMPLES', cell: ({ samples }) => formatCount(samples) },
  { title: 'USED', cell: ({ bytes }) => formatBytes(bytes) },
];

export async function showChunks(report: Report): Promise<void> {
  const description = await report.scan((options) => describeChunks(report.path, options));
  await report.show(description, () => summaryLines(report, description));
}

export function showChunkList(report: Report): Promise<void> {
  const { samples } = report.flags;
  const titles = ['FILE:OFFSET', 'SAMPLES', 'BYTES', 'ENCODING'];
  if (identify(report.path) === 'headChunks') titles.push('FROM', 'SPAN');
  return report.list(listChunks(report.path, { ...report.options, samples }), {
    header: heading(fixedRow(WIDTHS, titles)),
    empty: 'There are no chunks.',
    lines: (chunk) => chunkLines(report, chunk),
  });
}

function* summaryLines(
  report: Report,
  { files, encodings, series, lateChunks }: ChunksDescription,
): Generator<string> {
  const counts = [
    plural(
      encodings.reduce((sum, { chunks }) => sum + chunks, 0),
      'chunk',
    ),
  ];
  if (series !== undefined) counts[0] += ` of ${plural(series, 'series')}`;
  if (lateChunks > 0) counts.push(`${formatCount(lateChunks)} of them late`);
  yield heading(
    `${series === undefined ? 'Chunks' : 'Head chunks'} ${report.path}: ${counts.join(', ')}`,
  );
  yield* table<ChunksDescription['files'][number]>(files, [
    { title: 'FILE', isText: true, cell: ({ file }) => basename(file) },
    { title: 'SIZE', cell: ({ sizeBytes }) => formatBytes(sizeBytes) },
    ...TOTALS,
    { title: 'FROM', isText: true, cell: ({ span }) => (span ? report.minute(span.minTime) : '') },
    {
      title: 'SPAN',
      cell: ({ span }) => (span ? report.duration(span.maxTime - span.minTime) : ''),
    },
  ]);
  yield* table<ChunksDescription['encodings'][number]>(encodings, [
    { title: 'ENCODING', isText: true, cell: ({ encoding }) => encoding },
    ...TOTALS,
    { title: 'SAMPLES/CHUNK', cell: ({ samples, chunks }) => (samples / chunks).toFixed(1) },
    {
      title: 'B/SAMPLE',
      cell: ({ samples, bytes }) => (samples ? (bytes / samples).toFixed(2) : ''),
    },
  ]);
  yield* hint('--chunks lists the chunks, and --samples decodes them.');
}

function* chunkLines(report: Report, chunk: ChunkInfo): Generator<string> {
  const { file, offset, seriesRef, labels, minTime = 0, maxTime = 0 } = chunk;
  const cells = [`${basename(file)}:${offset}`, chunk.sampleCount, chunk.bytes, chunk.encoding];
  if (seriesRef === undefined) {
    yield fixedRow(WIDTHS, cells);
  } else {
    const times = [report.minute(minTime), report.duration(maxTime - minTime)];
    yield fixedRow(WIDTHS, [...cells, ...times, chunk.isLate ? 'late' : '']);
    yield `  ref ${seriesRef}  ${labels ? seriesText(labels) : '(not in the log)'}`;
  }
  yield* sampleLines(report, chunk.samples);
}
