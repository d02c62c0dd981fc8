import { externalLabelsOf, resolutionOf } from '@sediment-tsdb/block';
import {
  type DirectoryDescription,
  describeDirectory,
  type ListedBlock,
} from '@sediment-tsdb/inspect';
import { formatBytes, formatCount, plural } from '../../units.js';
import { seriesText } from './data-text.js';
import {
  type Fact,
  facts,
  heading,
  hint,
  listedFact,
  screenWidth,
  shortDuration,
  table,
} from './layout.js';
import type { Report } from './report.js';
import { drawTimeline, type Track } from './timeline.js';

/** A block with the number that stands for it in the drawing. */
interface NumberedBlock extends ListedBlock {
  readonly label: string;
}

const MAX_BLOCKS_NAMED = 8;

export async function showDirectory(report: Report): Promise<void> {
  const directory = await report.scan((options) => describeDirectory(report.path, options));
  await report.show(directory, () => directoryLines(report, directory));
}

function* directoryLines(report: Report, directory: DirectoryDescription): Generator<string> {
  const blocks = directory.blocks.map((block, at) => ({ ...block, label: String(at + 1) }));
  const size = formatBytes(directory.sizeBytes);
  yield heading(`Data directory ${report.path}: ${plural(blocks.length, 'block')}, ${size}`);
  yield* drawTimeline(tracks(blocks, directory), screenWidth(), (time) => report.minute(time));
  const { limit = Infinity } = report.flags;
  yield* blockTable(report, blocks.slice(0, limit));
  if (blocks.length > limit) yield `and ${formatCount(blocks.length - limit)} more`;
  const notes = facts([
    ...logFacts(report, directory),
    ...coverageFacts(report, blocks, directory),
    ...blockFacts(blocks),
  ]);
  if (notes.length > 0) yield* ['', ...notes];
  yield* table(directory.others, [
    { title: 'BESIDE THE BLOCKS', isText: true, cell: ({ name }) => name },
    { title: 'SIZE', cell: ({ bytes }) => formatBytes(bytes) },
  ]);
  yield* hint(
    'Times are UTC. --usage shows what fills the disk. Give the path of a block, wal or chunks_head to look inside it.',
  );
}

function tracks(blocks: readonly NumberedBlock[], directory: DirectoryDescription): Track[] {
  const byTitle = new Map<string, NumberedBlock[]>();
  const coarsestFirst = blocks.toSorted(
    ({ meta: a }, { meta: b }) =>
      resolutionOf(b) - resolutionOf(a) || b.compaction.level - a.compaction.level,
  );
  for (const block of coarsestFirst) {
    const resolution = resolutionOf(block.meta);
    const title = `level ${block.meta.compaction.level}${resolution ? `, ${shortDuration(resolution)}` : ''}`;
    byTitle.set(title, [...(byTitle.get(title) ?? []), block]);
  }
  const { head, late, gaps, overlaps } = directory;
  return [
    ...Array.from(byTitle, ([title, members]): Track => {
      const periods = members.map(({ meta, label }) => ({ ...meta, label }));
      return { title, style: 'cyan', periods };
    }),
    { title: 'head', style: 'green', fill: '█', periods: head ? [head] : [] },
    { title: 'late', style: 'green', fill: '█', periods: late ? [late] : [] },
    { title: 'gaps', style: 'yellow', fill: '░', periods: gaps },
    { title: 'overlaps', style: 'red', fill: '▒', periods: overlaps },
  ];
}

function blockTable(report: Report, blocks: readonly NumberedBlock[]): string[] {
  const perSample = ({ meta: { stats }, sizeBytes }: NumberedBlock): string =>
    stats.numSamples ? (sizeBytes / stats.numSamples).toFixed(2) : '';
  return table(blocks, [
    { title: '#', cell: ({ label }) => label },
    { title: 'BLOCK', isText: true, cell: ({ meta }) => meta.ulid },
    { title: 'FROM', isText: true, cell: ({ meta }) => report.minute(meta.minTime) },
    { title: 'TO', isText: true, dropOrder: 5, cell: ({ meta }) => report.minute(meta.maxTime) },
    { title: 'SPAN', cell: ({ meta }) => report.duration(meta.maxTime - meta.minTime) },
    { title: 'LEVEL', dropOrder: 2, cell: ({ meta }) => meta.compaction.level },
    { title: 'SERIES', dropOrder: 1, cell: ({ meta }) => formatCount(meta.stats.numSeries ?? 0) },
    { title: 'SAMPLES', dropOrder: 3, cell: ({ meta }) => formatCount(meta.stats.numSamples ?? 0) },
    { title: 'SIZE', cell: ({ sizeBytes }) => formatBytes(sizeBytes) },
    { title: 'B/SAMPLE', dropOrder: 4, cell: perSample },
  ]);
}

function logFacts(report: Report, { head, late }: DirectoryDescription): Fact[] {
  return Object.entries({ Head: head, Late: late }).flatMap(([name, log]): Fact[] =>
    log === undefined
      ? []
      : [
          [name, report.period(log)],
          ['', `${plural(log.samples, 'sample')} of ${plural(log.series, 'series')}`],
        ],
  );
}

function coverageFacts(
  report: Report,
  blocks: readonly NumberedBlock[],
  { gaps, overlaps }: DirectoryDescription,
): Fact[] {
  const numbers = new Map(blocks.map(({ meta }, at) => [meta.ulid, at + 1]));
  const gapTexts = gaps.map((gap) => report.period(gap));
  const overlapTexts = overlaps.map((overlap) => {
    const members = overlap.blocks.flatMap((ulid) => numbers.get(ulid) ?? []).sort((a, b) => a - b);
    return `${report.period(overlap)}: ${some(members.map((number) => `#${number}`))}`;
  });
  return [
    ...listedFact('Gaps', gapTexts, report.rankingLength),
    ...listedFact('Overlaps', overlapTexts, report.rankingLength),
  ];
}

/** What is unusual about blocks, each remark once with the blocks that it is true of. */
function blockFacts(blocks: readonly NumberedBlock[]): Fact[] {
  const remarked = new Map<string, string[]>();
  for (const { meta, label, replacedBy } of blocks) {
    const labels = externalLabelsOf(meta);
    const remarks = [
      ...(meta.compaction.hints ?? []),
      meta.stats.numTombstones ? 'with tombstones' : '',
      meta.compaction.failed ? 'compaction failed' : '',
      replacedBy ? `replaced by ${replacedBy}, and not yet removed` : '',
      Object.keys(labels).length > 0 ? `external labels ${seriesText(labels)}` : '',
    ];
    for (const remark of remarks.filter(Boolean)) {
      remarked.set(remark, [...(remarked.get(remark) ?? []), `#${label}`]);
    }
  }
  return Array.from(remarked, ([remark, labels], at) => [
    at === 0 ? 'Notes' : '',
    `${some(labels)}: ${remark}`,
  ]);
}

function some(names: readonly string[]): string {
  const more = names.length - MAX_BLOCKS_NAMED;
  return names.slice(0, MAX_BLOCKS_NAMED).join(' ') + (more > 0 ? ` and ${more} more` : '');
}
