import { basename, relative } from 'node:path';
import { formatFloat } from '@sediment-tsdb/chunkenc';
import {
  describeLog,
  type LogDescription,
  type LogEntry,
  listRecords,
  type RecordInfo,
} from '@sediment-tsdb/inspect';
import { quote } from '@sediment-tsdb/labels';
import { printable } from '../../terminal.js';
import { formatBytes, formatCount, plural } from '../../units.js';
import { sampleText, seriesText } from './data-text.js';
import { facts, fixedRow, heading, hint, table } from './layout.js';
import type { Report } from './report.js';

const WIDTHS = [9, -16, 7, 8, 0];
const REFS_PER_FILE = 2 ** 32;

export async function showLog(report: Report): Promise<void> {
  const log = await report.scan((options) => describeLog(report.path, options));
  await report.show(log, () => summaryLines(report, log));
}

export function showRecords(report: Report): Promise<void> {
  let lastFile: string | undefined;
  return report.list(
    listRecords(report.path, { ...report.options, decode: report.flags.samples }),
    {
      header: heading(fixedRow(WIDTHS, ['OFFSET', 'TYPE', 'ENTRIES', 'BYTES', 'FIRST SAMPLE'])),
      empty: 'There are no records.',
      *lines(record) {
        if (record.file !== lastFile) yield heading(`${fileName(report, record.file)}:`);
        lastFile = record.file;
        yield* recordLines(report, record);
      },
    },
  );
}

function* summaryLines(
  report: Report,
  { files, types, span, tornTail }: LogDescription,
): Generator<string> {
  const size = formatBytes(files.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0));
  const records = files.reduce((sum, file) => sum + file.records, 0);
  yield heading(`Log ${report.path}: ${plural(records, 'record')}, ${size}`);
  const notes = facts([
    ['Samples', span && report.period(span)],
    [
      'Torn tail',
      tornTail &&
        `${plural(tornTail.length, 'byte')} from offset ${tornTail.offset} of ${fileName(report, tornTail.file)}`,
    ],
    ['', tornTail && 'A write was interrupted, or is going on. This is no damage.'],
  ]);
  if (notes.length > 0) yield* ['', ...notes];
  yield* table(files, [
    { title: 'FILE', isText: true, cell: ({ file }) => fileName(report, file) },
    { title: 'SIZE', cell: ({ sizeBytes }) => formatBytes(sizeBytes) },
    { title: 'RECORDS', cell: (file) => formatCount(file.records) },
    {
      title: 'FROM',
      isText: true,
      dropOrder: 1,
      cell: (file) => (file.span ? report.minute(file.span.minTime) : ''),
    },
    {
      title: 'SPAN',
      dropOrder: 2,
      cell: (file) => (file.span ? report.duration(file.span.maxTime - file.span.minTime) : ''),
    },
    { title: '', isText: true, cell: ({ role }) => (role === 'leftover' ? 'not replayed' : '') },
  ]);
  yield* table(types, [
    { title: 'TYPE', isText: true, cell: ({ type }) => type },
    { title: 'RECORDS', cell: (totals) => formatCount(totals.records) },
    { title: 'ENTRIES', cell: ({ entries }) => formatCount(entries) },
    { title: 'STORED', cell: ({ storedBytes }) => formatBytes(storedBytes) },
    { title: 'UNPACKED', dropOrder: 2, cell: ({ bytes }) => formatBytes(bytes) },
    {
      title: 'B/ENTRY',
      dropOrder: 1,
      cell: ({ storedBytes, entries }) => (entries ? (storedBytes / entries).toFixed(1) : ''),
    },
  ]);
  yield* hint('Times are UTC. --records lists the records, and --samples decodes them.');
}

function* recordLines(report: Report, record: RecordInfo): Generator<string> {
  const { offset, type, count, storedBytes, span, entries = [] } = record;
  yield fixedRow(WIDTHS, [
    offset,
    type,
    count,
    storedBytes,
    span ? report.exactTime(span.minTime) : '',
  ]);
  for (const entry of entries) {
    const series = `ref ${entry.ref}${entry.labels ? ` ${seriesText(entry.labels)}` : ''}`;
    const content = entryText(report, entry);
    yield printable(`    ${content}${content && '  '}${series}`);
  }
}

function entryText(report: Report, entry: LogEntry): string {
  switch (entry.kind) {
    case 'series':
      return '';
    case 'sample':
      return sampleText(report, entry);
    case 'tombstone':
      return report.deletion(entry);
    case 'metadata':
      return `${entry.type}, unit ${quote(entry.unit)}, help ${quote(entry.help)}`;
    case 'exemplar':
      return `${report.exactTime(entry.timestamp)}  ${formatFloat(entry.value)} ${seriesText(entry.exemplarLabels)}`;
    case 'chunkMarker':
      return `chunks_head file ${Math.floor(entry.chunkRef / REFS_PER_FILE)}, offset ${entry.chunkRef % REFS_PER_FILE}`;
  }
}

function fileName({ path }: Report, file: string): string {
  return relative(path, file) || basename(file);
}
