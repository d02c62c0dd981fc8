import { writeFileSync } from 'node:fs';
import {
  aggregate,
  OPERATIONS,
  type Operation,
  plotSvg,
  plotText,
  type SteppedSeries,
  thin,
} from '@sediment-tsdb/analytics';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { Time } from '@sediment-tsdb/db';
import type { Command } from 'commander';
import { type AnyDatabase, withReadOnly } from '../database.js';
import {
  addExamples,
  addJson,
  addMatch,
  commaList,
  type JsonFlag,
  oneOf,
  wholeNumber,
  wrongCall,
} from '../flags.js';
import { print, printJson } from '../output.js';
import { hasColor, warn } from '../terminal.js';
import { addTimeRange, type TimeFlags, timeRange } from '../time-flags.js';
import { formatStep, plural } from '../units.js';

interface Flags extends TimeFlags, JsonFlag {
  readonly match: string[];
  readonly svg?: string;
  readonly aggregate?: Operation;
  readonly step?: string;
  readonly by?: string[];
  readonly limit: number;
  readonly title?: string;
  readonly width?: number;
  readonly height?: number;
}

const SVG_WIDTH = 960;
const TEXT_WIDTH = 80;
const DOTS_PER_CHARACTER = 2;

export function define(command: Command): void {
  addMatch(command.argument('<dir>', 'a data directory or one block'), { required: true });
  addTimeRange(command)
    .option('--svg <file>', 'write an SVG file, or with - print it')
    .option(
      '--aggregate <operation>',
      `draw one value a step: ${OPERATIONS.join(', ')}`,
      oneOf('--aggregate', OPERATIONS),
    )
    .option('--step <duration>', 'the step of --aggregate (default: to suit the width)')
    .option('--by <labels>', "join the series that agree on these labels; '' joins all", commaList)
    .option('--limit <count>', 'the most series to draw', wholeNumber('--limit', 1), 8)
    .option('--title <text>', 'default: the name and labels that the series share')
    .option('--width <size>', 'in characters, or in pixels for SVG', wholeNumber('--width', 40))
    .option('--height <size>', 'in lines, or in pixels for SVG', wholeNumber('--height', 8))
    .action(run);
  addJson(command);
  addExamples(
    command,
    'plot ./data --match node_load1 --min-time now-1d',
    'plot ./data --match http_requests_total --aggregate rate --by code --svg requests.svg',
  );
}

async function run(directory: string, flags: Flags): Promise<void> {
  const { svg, height, match, aggregate: operation } = flags;
  if (flags.aggregate === undefined && (flags.step !== undefined || flags.by !== undefined)) {
    throw wrongCall('--step and --by go with --aggregate. Add one, such as --aggregate average.');
  }
  if (flags.json && svg !== undefined) throw wrongCall('give --json or --svg, not both');
  const columns = Math.min(Math.max(process.stdout.columns || TEXT_WIDTH, 40), 1000);
  const width = flags.width ?? (svg === undefined ? columns : SVG_WIDTH);

  await withReadOnly(directory, (db) => {
    const series = read(db, flags, svg === undefined ? DOTS_PER_CHARACTER * width : width);
    const subject = `${operation} of ${match.join(' or ')}, in steps of ${formatStep(series[0].step)}`;
    const title = flags.title ?? (operation === undefined ? undefined : subject);
    const options = { title, width, height, precision: db.precision };
    if (flags.json) printJson(series);
    else if (svg === undefined) print(plotText(series, { ...options, color: hasColor() }));
    else if (svg === '-') print(plotSvg(series, options).trimEnd());
    else writeFile(svg, plotSvg(series, options));
  });
}

/** `dots` is the width of the drawing. Thinning keeps two points for each. */
function read(db: AnyDatabase, flags: Flags, dots: number): SteppedSeries<Time>[] {
  const { match, aggregate: operation, step, by, limit } = flags;
  const range = timeRange(flags, db.precision);
  const size = step === undefined ? { points: dots } : { step };
  const results =
    operation === undefined
      ? thin(db, match, { ...range, points: 2 * dots })
      : aggregate(db, match, { ...range, ...size, operation, by });
  const series = tallest(results, limit);
  if (series.length > 0) return series;
  throw wrongCall(
    `no series that matches ${match.join(' or ')} has values in the range. ` +
      'Check --match, or widen --min-time and --max-time.',
  );
}

/** The series that reach furthest from 0, in their own order. */
function tallest(results: Iterable<SteppedSeries<Time>>, limit: number): SteppedSeries<Time>[] {
  const kept: { series: SteppedSeries<Time>; peak: number }[] = [];
  let total = 0;
  for (const series of results) {
    total++;
    const peak = series.values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
    kept.push({ series, peak });
    if (kept.length <= limit) continue;
    const lowest = kept.reduce((least, each) => (each.peak <= least.peak ? each : least));
    kept.splice(kept.indexOf(lowest), 1);
  }
  if (total > limit) {
    warn(
      `of ${plural(total, 'series')}, the ${limit} with the highest peaks are drawn. Narrow --match, or raise --limit.`,
    );
  }
  return kept.map(({ series }) => series);
}

function writeFile(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch (cause) {
    throw new TsdbError('IO', `cannot write it: ${(cause as Error).message}`, {
      file: path,
      cause,
    });
  }
}
