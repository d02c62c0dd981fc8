import { Writable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { AGGREGATES, type Aggregate } from '@sediment-tsdb/chunkenc';
import type { Series, Time } from '@sediment-tsdb/db';
import {
  type ExportedSeries,
  type ExportFormat,
  type ExportResult,
  exportSeries,
} from '@sediment-tsdb/formats';
import type { Command } from 'commander';
import { type AnyDatabase, OWN_DOWNSAMPLING_WARNING, withReadOnly } from './database.js';
import { addMatch, type MatchFlags, oneOf, wrongCall } from './flags.js';
import { withProgress } from './progress.js';
import { printable, warn } from './terminal.js';
import { addTimeRange, duration, storedRange, type TimeFlags, timeRange } from './time-flags.js';
import { formatDuration, plural } from './units.js';

export interface SelectionFlags extends MatchFlags, TimeFlags {
  readonly resolution?: number;
  readonly aggregate?: Aggregate;
}

/** The flags that choose the samples of `dump`, `dump-openmetrics` and `export`. */
export function addSelection(command: Command): Command {
  return addMatch(addTimeRange(command))
    .option(
      '--resolution <duration>',
      'read the blocks that Thanos downsampled to this step, such as 5m',
      duration('--resolution'),
    )
    .option(
      '--aggregate <name>',
      `the part of them to read: ${AGGREGATES.join(', ')}`,
      oneOf('--aggregate', AGGREGATES),
    );
}

/** Scripts written for promtool pass this. */
export function addSandboxFlag(command: Command): Command {
  return command.option('--sandbox-dir-root <dir>', 'has no effect: nothing is written');
}

/** Writes the chosen samples, and warns of any that the output lacks. */
export function exportSelection(
  directory: string,
  flags: SelectionFlags,
  format: ExportFormat,
  output: Writable = process.stdout.isTTY ? terminalOutput() : process.stdout,
): Promise<ExportResult> {
  const { match = '{}', resolution, aggregate } = flags;
  if (Boolean(resolution) !== Boolean(aggregate)) {
    throw wrongCall(
      '--resolution and --aggregate go together, as in --resolution 5m --aggregate max',
    );
  }
  const write = async (db: AnyDatabase): Promise<ExportResult> => {
    // A dump shows what it can. A file that lacks a block would outlive the exit code, and look whole.
    const [unreadable] = db.stats().unreadableBlocks;
    if (unreadable !== undefined && (format !== 'dump' || 'path' in output)) throw unreadable.error;
    checkResolutions(db, flags);
    const selected = db.select(match, { ...timeRange(flags, db.precision), resolution, aggregate });
    const series = inFormatUnit(selected, db, format);
    const result = await withProgress((task) => exportSeries(series, output, { format, ...task }), {
      printsMeanwhile: !('path' in output),
    });
    for (const { message } of result.losses) warn(message);
    return result;
  };
  return withReadOnly(directory, write, OWN_DOWNSAMPLING_WARNING);
}

function checkResolutions(db: AnyDatabase, flags: SelectionFlags): void {
  const { minTime, maxTime } = storedRange(flags, db.precision);
  const downsampled = db.stats().blocks.filter(({ resolution }) => resolution > 0);
  const steps = [...new Set(downsampled.map(({ resolution }) => resolution))].sort((a, b) => a - b);
  const names = steps
    .map((step) => formatDuration(step).replace(/(?<=[hm])(0m)?0s$/, ''))
    .join(' or ');
  if (flags.resolution && !steps.includes(flags.resolution)) {
    throw wrongCall(
      `no block is downsampled to that step${names && `. Give --resolution ${names}`}`,
    );
  }
  const leftOut = downsampled.filter(
    (block) => block.minTime <= maxTime && block.maxTime > minTime,
  );
  if (flags.resolution || leftOut.length === 0) return;
  const advice = `--resolution ${names}, and --aggregate ${AGGREGATES.join('|')}`;
  warn(
    `left out ${plural(leftOut.length, 'downsampled block')}. To read such blocks, give ${advice}`,
  );
}

/**
 * Formats count milliseconds, and some directories hold microseconds. A dump has no unit of its own
 * and keeps those. The others are given whole milliseconds, with a warning if that moves a sample.
 */
function* inFormatUnit(
  selected: Iterable<Series<Time>>,
  { precision }: AnyDatabase,
  format: ExportFormat,
): Generator<ExportedSeries> {
  if (precision === 'ms') return yield* selected as Iterable<Series>;
  if (format === 'dump' && precision === 'ns') warn('the times of this dump are in microseconds');
  let isRounded = false;
  const convert = (times: Iterable<Time>): Float64Array =>
    Float64Array.from(times, (time) => {
      const microseconds = typeof time === 'bigint' ? Number(time / 1000n) : time;
      if (format === 'dump') return microseconds;
      isRounded ||= microseconds % 1000 !== 0;
      return Math.floor(microseconds / 1000);
    });
  for (const series of selected) {
    const samples = (): ReturnType<ExportedSeries['samples']> => {
      const { timestamps, startTimes, ...rest } = series.samples();
      return {
        ...rest,
        timestamps: convert(timestamps),
        startTimes: startTimes && convert(startTimes),
      };
    };
    yield { labels: series.labels, labelList: series.labelList, samples };
  }
  if (isRounded) warn('times were rounded down to milliseconds. `dump` keeps microseconds.');
}

/** Some formats pass the control characters of a label through, which only a file should get. */
function terminalOutput(): Writable {
  const decoder = new StringDecoder('utf8');
  return new Writable({
    write(chunk: Buffer, _encoding, done) {
      process.stdout.write(decoder.write(chunk).split(/\r?\n/).map(printable).join('\n'), done);
    },
  });
}
