import {
  listPostings,
  listSeries,
  listSymbols,
  listTombstones,
  type SeriesInfo,
} from '@sediment-tsdb/inspect';
import { quote } from '@sediment-tsdb/labels';
import { formatCount, plural } from '../../units.js';
import { pairText, sampleLines, seriesText } from './data-text.js';
import { fixedRow, heading, screenWidth } from './layout.js';
import type { Report } from './report.js';

const SYMBOL_WIDTHS = [8];
const POSTINGS_WIDTHS = [10, 9];
const CHUNK_TITLES = ['', 'FILE:OFFSET', 'FROM', 'SPAN', 'SAMPLES', 'BYTES', 'ENCODING'];

export function showSymbols(report: Report): Promise<void> {
  return report.list(listSymbols(report.path, report.options), {
    header: heading(fixedRow(SYMBOL_WIDTHS, ['REF', 'SYMBOL'])),
    empty: 'There are no symbols.',
    lines: ({ ref, text }) => [fixedRow(SYMBOL_WIDTHS, [ref, quote(text)])],
  });
}

export function showPostings(report: Report): Promise<void> {
  const { postings } = report.flags;
  const label = postings === true ? undefined : postings;
  return report.list(listPostings(report.path, { ...report.options, label }), {
    header: heading(fixedRow(POSTINGS_WIDTHS, ['OFFSET', 'SERIES', 'LABEL AND IDS'])),
    empty: 'No series has that label.',
    lines: ({ name, value, offset, ids }) => {
      const pair = name === '' ? '(all)' : pairText(name, value);
      const line = fixedRow(POSTINGS_WIDTHS, [offset, formatCount(ids.length), pair]);
      return [withIds(line, ids)];
    },
  });
}

export function showSeries(report: Report): Promise<void> {
  const { series, samples } = report.flags;
  const text = series === true ? undefined : series;
  const match = text !== undefined && /^\d+$/.test(text) ? Number(text) : text;
  let count = 0;
  return report.list(listSeries(report.path, { ...report.options, match, samples }), {
    empty: 'No series matches.',
    lines: (info) => [...(count++ > 0 ? [''] : []), ...seriesLines(report, info)],
  });
}

export function showTombstones(report: Report): Promise<void> {
  let lastId: number | undefined;
  return report.list(listTombstones(report.path, report.options), {
    empty: 'There are no tombstones.',
    *lines(tombstone) {
      const { id, labels } = tombstone;
      if (id !== lastId) yield heading(`${labels ? `${seriesText(labels)}  ` : ''}(id ${id})`);
      yield `  ${report.deletion(tombstone)}`;
      lastId = id;
    },
  });
}

/** As many ids as fit, and at least one. */
function withIds(start: string, ids: Uint32Array): string {
  let line = `${start} `;
  for (const [at, id] of ids.entries()) {
    if (at > 0 && `${line} ${id} …`.length > screenWidth()) return `${line} …`;
    line += ` ${id}`;
  }
  return line;
}

function* seriesLines(report: Report, series: SeriesInfo): Generator<string> {
  const { id, labels, offset, chunks, deleted } = series;
  const widths = [0, -16, -report.exactTime(0).length, 6, 7, 5];
  yield heading(seriesText(labels));
  yield `  id ${id}, at offset ${offset} of the index, ${plural(chunks.length, 'chunk')}`;
  for (const interval of deleted) yield `  ${report.deletion(interval)}`;
  if (chunks.length > 0) yield fixedRow(widths, CHUNK_TITLES);
  for (const chunk of chunks) {
    yield fixedRow(widths, [
      '',
      `${chunk.file}:${chunk.offset}`,
      report.exactTime(chunk.minTime),
      report.duration(chunk.maxTime - chunk.minTime),
      chunk.sampleCount ?? '?',
      chunk.bytes ?? '?',
      chunk.encoding ?? 'not read',
    ]);
    yield* sampleLines(report, chunk.samples);
  }
}
