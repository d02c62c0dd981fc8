import type { BlockMeta } from '@sediment-tsdb/block';
import { runTask, type Task, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import {
  checkKeys,
  type Database,
  type Duration,
  invalid,
  oneOf,
  open,
  type Precision,
  type Selector,
  type StagedBlocks,
  stageBlocks,
  type Time,
  type TimeRange,
} from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { noSamples, Scan } from './scan.js';
import { DAY_MS } from './steps.js';
import { Field } from './summaries.js';
import { DOWNSAMPLE_COLUMNS } from './summary-names.js';
import { SummaryWriter } from './summary-writer.js';

export interface DownsampleOptions<T extends Time = number> extends TimeRange<T>, TaskOptions {
  readonly step: Duration;
  /** Default: every series. */
  readonly match?: Selector;
  /** Counts, and writes nothing. Default: `false`. */
  readonly dryRun?: boolean;
}

export interface DownsampleResult {
  /** The source series. Each became four. */
  readonly series: number;
  /** The values that were summarised. */
  readonly samples: number;
  /** The steps with values, over all series. Each became four samples. */
  readonly steps: number;
  /** Oldest first. A dry run has none. */
  readonly blocks: BlockMeta[];
}

const KEYS = ['step', 'match', 'dryRun', 'minTime', 'maxTime', 'signal', 'onProgress'];
/** The longest block that Prometheus makes. */
const BLOCK_MS = 31 * DAY_MS;
const MIN_STEPS_PER_BLOCK = 120;

/**
 * Writes the min, max, sum and count of each step as series named `NAME:min_5m` and so on, into
 * a data directory that is new or has no samples. All of its blocks land together, or none does.
 */
export async function downsample<T extends Time = number>(
  db: Database<T>,
  directory: string,
  options: DownsampleOptions<T>,
): Promise<DownsampleResult> {
  checkKeys('option', options, KEYS);
  if (typeof directory !== 'string') throw invalid('the directory', directory, 'a path');
  const { match = '{}' } = options;
  const dryRun = oneOf('dryRun', options.dryRun ?? false, [true, false]);
  const fields = DOWNSAMPLE_COLUMNS.map(({ field }) => field);
  const scan = new Scan(db, match, options, fields);
  let staged: StagedBlocks | undefined;
  let writer: SummaryWriter | undefined;
  try {
    const stepMs = scan.checkStep(options.step);
    if (!scan.advance()) throw noSamples(match);
    await checkEmpty(directory, db.precision);
    if (!dryRun) {
      staged = await stageIn(directory, db.precision);
      const steps = Math.max(MIN_STEPS_PER_BLOCK, Math.floor(BLOCK_MS / stepMs));
      const window = scan.scale.fromMs(steps * stepMs);
      const layout = { columns: DOWNSAMPLE_COLUMNS, stepMs, window };
      writer = new SummaryWriter({ fs: diskFileSystem }, staged.directory, layout);
    }
    const counts = await runTask(summarizeAll(scan, stepMs, writer), options);
    if (counts.series === 0) throw noSamples(match);
    const blocks =
      writer === undefined
        ? []
        : await runTask(
            writer.finish(() => ({})),
            options,
          );
    writer?.close();
    staged?.commit();
    return { ...counts, blocks };
  } finally {
    scan.close();
    writer?.close();
    staged?.discard();
  }
}

/** Starts with the series that the scan stands on. */
function* summarizeAll(
  scan: Scan,
  stepMs: number,
  writer: SummaryWriter | undefined,
): Task<Omit<DownsampleResult, 'blocks'>> {
  const counts = { series: 0, samples: 0, steps: 0 };
  do {
    const steps = scan.summarize(scan.scale.fromMs(stepMs));
    if (steps.length > 0) counts.series++;
    counts.steps += steps.length;
    for (let row = 0; row < steps.length; row++) counts.samples += steps.get(row, Field.count);
    writer?.add(scan.labels, steps);
    yield { stage: 'read', done: counts.series, total: 0 };
  } while (scan.advance());
  return counts;
}

/** Two runs could each hold part of a step, and only one of the two values would be served. */
async function checkEmpty(directory: string, precision: Precision): Promise<void> {
  const existing = diskFileSystem.stat(directory);
  if (
    existing === undefined ||
    (existing.isDirectory && diskFileSystem.list(directory).length === 0)
  )
    return;
  const target = await open(directory, { precision, readOnly: true });
  const { samples } = target.stats();
  await target.close();
  if (samples === 0) return;
  const reason = 'it holds samples already. Give a new or empty folder for the downsampled series.';
  throw new TsdbError('INVALID_ARGUMENT', reason, { file: directory });
}

async function stageIn(directory: string, precision: Precision): Promise<StagedBlocks> {
  // Opening records the precision, and makes the log without which promtool reads nothing.
  await (await open(directory, { precision, autoCompact: false })).close();
  return stageBlocks(directory, diskFileSystem, precision);
}
