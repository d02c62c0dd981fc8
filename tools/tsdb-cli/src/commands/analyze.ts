import {
  analyzeBlock,
  type BlockAnalysis,
  type ChunkAnalysis,
  type Distribution,
  type Ranked,
} from '@sediment-tsdb/inspect';
import type { Command } from 'commander';
import {
  addExamples,
  addJson,
  DEFAULT_DIRECTORY,
  type JsonFlag,
  wholeNumber,
  wrongCall,
} from '../flags.js';
import { printable, warn } from '../terminal.js';
import { formatDuration, plural } from '../units.js';
import { Report } from './inspect/report.js';

interface Flags extends JsonFlag {
  readonly limit: number;
  readonly extended?: boolean;
  readonly match?: string;
}

export function define(command: Command): void {
  command
    .description('Show churn and cardinality in one block, as promtool does.')
    .argument('[dir]', 'a data directory, or one block', DEFAULT_DIRECTORY)
    .argument('[block]', 'the ULID of a block (default: the one made last)')
    .option('--limit <count>', 'the length of each list', wholeNumber('--limit'), 20)
    .option('--extended', 'read the chunks too, and show how full they are')
    .option('--match <selector>', 'count only the series that match', oneSelector)
    .action(run);
  addJson(command);
  addExamples(
    command,
    'analyze ./data',
    `analyze ./data --limit 5 --match '{job="node"}' --extended`,
  );
}

function oneSelector(selector: string, earlier?: string): string {
  if (earlier !== undefined) throw wrongCall('analyze takes one --match');
  return selector;
}

async function run(directory: string, block: string | undefined, flags: Flags): Promise<void> {
  const { limit, extended, match } = flags;
  const report = new Report(directory, flags);
  const analysis = await report.scan((options) =>
    analyzeBlock(directory, { ...options, block, limit, extended, match }),
  );
  await report.show(analysis, () => analysisLines(analysis, match, report.unitsPerMillisecond));
  const downsampled = analysis.chunks?.downsampledChunks;
  if (downsampled) warn(`the distributions leave out ${plural(downsampled, 'downsampled chunk')}`);
}

/** The wording and layout are promtool's, since scripts read them. */
function* analysisLines(
  analysis: BlockAnalysis,
  match: string | undefined,
  unitsPerMillisecond: number,
): Generator<string> {
  yield `Block ID: ${analysis.ulid}`;
  yield `Duration: ${formatDuration((analysis.maxTime - analysis.minTime) / unitsPerMillisecond)}`;
  yield `Total Series: ${analysis.totalSeries}`;
  if (match) yield `Matcher: ${printable(match)}`;
  yield `Label names: ${analysis.labelNames}`;
  if (match) yield `Matched series: ${analysis.matchedSeries}`;
  yield `Postings (unique label pairs): ${analysis.labelPairs}`;
  yield `Postings entries (total label pairs): ${analysis.postingsEntries}`;
  const lists: [title: string, list: readonly Ranked[]][] = [
    ['Label pairs most involved in churning', analysis.pairsByChurn],
    ['Label names most involved in churning', analysis.namesByChurn],
    ['Most common label pairs', analysis.pairsBySeries],
    ['Label names with highest cumulative label value length', analysis.namesByValueBytes],
    ['Highest cardinality labels', analysis.namesByValues],
    ['Highest cardinality metric names', analysis.metricsBySeries],
  ];
  for (const [title, list] of lists) {
    yield `\n${title}:`;
    for (const { key, count } of list) yield `${count} ${printable(key)}`;
  }
  if (analysis.chunks !== undefined) yield* chunkLines(analysis.chunks);
}

function* chunkLines(analysis: ChunkAnalysis): Generator<string> {
  const distributions: [title: string, distribution: Distribution | undefined][] = [
    ['samples per float chunk', analysis.samplesPerFloatChunk],
    ['bytes per float chunk', analysis.bytesPerFloatChunk],
    ['samples per histogram chunk', analysis.samplesPerHistogramChunk],
    ['bytes per histogram chunk', analysis.bytesPerHistogramChunk],
    ['buckets per histogram chunk', analysis.bucketsPerHistogramChunk],
  ];
  yield '\nCompaction analysis:\n';
  for (const [title, distribution] of distributions) {
    if (distribution === undefined) yield `${title}: N/A`;
    else yield* distributionLines(title, distribution, analysis.chunks);
    yield '';
  }
}

function* distributionLines(
  title: string,
  { min, mean, max, start, step, bins }: Distribution,
  allChunks: number,
): Generator<string> {
  yield `${title} (min/avg/max): ${min}/${Math.floor(mean)}/${max}`;
  const asWideAs = (widest: number, value: number): string =>
    String(value).padStart(String(widest).length);
  const lastStart = start + (bins.length - 1) * step;
  const fullest = Math.max(...bins);
  for (const [bin, count] of bins.entries()) {
    // promtool names a bin one higher than what it counts: `[11, 20]` holds 10 to 19.
    const low = asWideAs(lastStart, start + bin * step + 1);
    const high = asWideAs(lastStart + step, start + (bin + 1) * step);
    const bar = '#'.repeat(Math.floor((100 * count) / allChunks));
    yield `[${low}, ${high}]: ${asWideAs(fullest, count)} ${bar}`;
  }
}
