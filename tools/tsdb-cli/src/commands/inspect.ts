import { identify, type PathKind } from '@sediment-tsdb/inspect';
import type { Command } from 'commander';
import { addExamples, addJson, wholeNumber, wrongCall } from '../flags.js';
import { showBlock, showIndex, showMeta } from './inspect/block.js';
import { showPostings, showSeries, showSymbols, showTombstones } from './inspect/block-lists.js';
import { showChunkList, showChunks } from './inspect/chunks.js';
import { showDirectory } from './inspect/directory.js';
import { showLog, showRecords } from './inspect/log.js';
import { type InspectFlags, Report } from './inspect/report.js';
import { showUsage } from './inspect/usage.js';

type Show = (report: Report) => Promise<void>;
type ViewFlag = Exclude<keyof InspectFlags, 'json' | 'limit'>;

interface View {
  /** Any of these asks for the view. */
  readonly flags: readonly ViewFlag[];
  readonly kinds: readonly PathKind[];
  readonly show: Show;
}

const OVERVIEWS: Readonly<Record<PathKind, [noun: string, show: Show]>> = {
  directory: ['a data directory', showDirectory],
  block: ['a block', showBlock],
  meta: ['a meta.json', showMeta],
  index: ['an index', showIndex],
  tombstones: ['a tombstones file', showTombstones],
  chunks: ["a block's chunks", showChunks],
  headChunks: ['chunks_head', showChunks],
  log: ['a log', showLog],
};

const VIEWS: readonly View[] = [
  { flags: ['usage', 'by'], kinds: ['directory', 'block'], show: showUsage },
  { flags: ['symbols'], kinds: ['block', 'index'], show: showSymbols },
  { flags: ['postings'], kinds: ['block', 'index'], show: showPostings },
  { flags: ['series', 'samples'], kinds: ['block', 'index'], show: showSeries },
  { flags: ['tombstones'], kinds: ['block', 'tombstones'], show: showTombstones },
  { flags: ['chunks', 'samples'], kinds: ['chunks', 'headChunks'], show: showChunkList },
  { flags: ['records', 'samples'], kinds: ['log'], show: showRecords },
];

export function define(command: Command): void {
  command
    .description('Show what is inside a data directory, or any file or folder in one.')
    .argument(
      '<path>',
      'a data directory, block, index, chunk file, tombstones, meta.json, wal, wbl, log segment, checkpoint or chunks_head',
    )
    .option('--usage', 'what fills a directory or block: bytes for each metric')
    .option('--by <label>', 'the same for each value of a label')
    .option('--symbols', 'list the symbols of a block or index')
    .option('--postings [label]', 'list its postings, or those of one label')
    .option('--series [selector]', 'list its series with their chunks; a number is an id')
    .option('--tombstones', 'list the deleted intervals of a block')
    .option('--chunks', 'list the chunks of a chunk file or chunks_head')
    .option('--records', 'list the records of a log')
    .option('--samples', 'decode the series, chunks or records that are listed')
    .option(
      '--limit <count>',
      'the length of a list (default: all; 20 for a ranking)',
      wholeNumber('--limit'),
    )
    .action(run);
  addJson(command);
  addExamples(
    command,
    'inspect ./data',
    'inspect ./data --usage',
    'inspect ./data --by job',
    `inspect ./data/01MACQ3HWS0FEH0468WSEQ2VZD --series 'up{job="node"}' --samples`,
    'inspect ./data/wal --records --limit 10',
  );
}

async function run(path: string, flags: InspectFlags): Promise<void> {
  const show = chooseView(identify(path), flags);
  await show(new Report(path, flags));
}

function chooseView(kind: PathKind, flags: InspectFlags): Show {
  const [noun, overview] = OVERVIEWS[kind];
  const allFlags = new Set(VIEWS.flatMap((view) => view.flags));
  const given = [...allFlags].filter((flag) => flags[flag] !== undefined);
  if (given.length === 0) return overview;
  const fitting = VIEWS.filter(({ kinds }) => kinds.includes(kind));
  const view = fitting.find((candidate) => given.every((flag) => candidate.flags.includes(flag)));
  if (view !== undefined) return view.show;

  const misfit = given.find((flag) => !fitting.some((candidate) => candidate.flags.includes(flag)));
  if (misfit === undefined) throw wrongCall(`--${given.join(' and --')} cannot be shown at once`);
  const kinds = VIEWS.filter((candidate) => candidate.flags.includes(misfit)).flatMap(
    (candidate) => candidate.kinds,
  );
  const nouns = kinds.map((other) => OVERVIEWS[other][0]).join(' or ');
  const advice = kind === 'directory' ? ' Give the path of one inside it.' : '';
  throw wrongCall(`--${misfit} is for ${nouns}, and this path is ${noun}.${advice}`);
}
