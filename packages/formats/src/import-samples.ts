import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type BlockMeta, OUT_OF_ORDER_HINT } from '@sediment-tsdb/block';
import { runTask, TsdbError, throwIfAborted } from '@sediment-tsdb/bytes';
import { stageBlocks } from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { parseDuration } from '@sediment-tsdb/labels';
import { BACKFILL_RULES, checkOptions, IMPORT_RULES } from './check-options.js';
import { checkReadable } from './read/byte-source.js';
import type { BackfillOptions, Choice, ImportInput, ImportOptions } from './read/import-options.js';
import { invalid } from './read/input-error.js';
import { ReadContext } from './read/read-context.js';
import { readAnyFormat, readOpenMetrics } from './read/read-input.js';
import { groupWindows, spanForFewBlocks, spanWithin } from './store/plan-blocks.js';
import { MEMORY_LIMITS, SampleSpool } from './store/sample-spool.js';
import { SpoolWriter } from './store/spool-writer.js';

export interface ImportResult {
  /** Samples that were stored. */
  readonly samples: number;
  readonly series: number;
  /** Samples that were dropped because another had the same series and time. */
  readonly repeats: number;
  /** Oldest first. After a dry run they no longer exist. */
  readonly blocks: readonly BlockMeta[];
  readonly choices: readonly Choice[];
  readonly warnings: readonly string[];
}

interface Method {
  readonly read: typeof readAnyFormat;
  readonly maxTime: number;
  readonly hints: string[] | undefined;
  plan(windows: number[], isTooLarge: (windows: readonly number[]) => boolean): number[][];
}

/** As seconds this is the year 5138, and as milliseconds 1973: anything later has the wrong unit. */
const MAX_BACKFILL_SECONDS = 1e11;

/**
 * Adds the samples of a file or stream to a data directory, which may be new and must not be open.
 * Either all of them land or none. The input may be in any order, and of two samples of a series at
 * one time the greater is kept.
 */
export async function importSamples(
  input: ImportInput,
  directory: string,
  options: ImportOptions = {},
): Promise<ImportResult> {
  checkOptions(options, IMPORT_RULES);
  const { maxBlockDuration: longest, maxFuture = '1d', time = -Infinity } = options;
  const maxTime = Math.min(2 ** 52, Date.now() + parseDuration(maxFuture));
  if (time > maxTime) {
    throw new TsdbError(
      'TOO_FAR_IN_FUTURE',
      `--time ${time} is far in the future. Allow it with --max-future.`,
    );
  }
  return load(input, directory, options, {
    read: readAnyFormat,
    maxTime,
    // Without the hint, a block hides whatever the log holds from before its end.
    hints: [OUT_OF_ORDER_HINT],
    plan: (windows, isTooLarge) =>
      groupWindows(
        windows,
        longest === undefined ? spanForFewBlocks(windows) : spanWithin(parseDuration(longest)),
        isTooLarge,
      ),
  });
}

/**
 * Makes the blocks that `promtool tsdb create-blocks-from openmetrics` makes, from input that is as
 * strictly checked. Like those, they hide older samples in the log of the directory.
 */
export async function createBlocksFromOpenMetrics(
  input: ImportInput,
  directory: string,
  options: BackfillOptions = {},
): Promise<ImportResult> {
  checkOptions(options, BACKFILL_RULES);
  const span = spanWithin(parseDuration(options.maxBlockDuration ?? 0));
  return load(input, directory, options, {
    read: readOpenMetrics,
    maxTime: 1000 * MAX_BACKFILL_SECONDS,
    hints: undefined,
    plan: (windows) => groupWindows(windows, span),
  });
}

async function load(
  input: ImportInput,
  directory: string,
  options: ImportOptions,
  method: Method,
): Promise<ImportResult> {
  if (typeof input !== 'string' && typeof input?.[Symbol.asyncIterator] !== 'function') {
    throw invalid('the input must be a path or a stream');
  }
  // Before staging, which makes the directory.
  if (typeof input === 'string') await checkReadable(input);
  throwIfAborted(options.signal);
  const context = new ReadContext(
    options,
    typeof input === 'string' ? input : undefined,
    method.maxTime,
  );
  const stage = options.dryRun ? stageNowhere() : stageBlocks(directory);
  const spool = new SampleSpool(diskFileSystem, stage.directory, MEMORY_LIMITS, options.labels);
  try {
    await method.read(input, context, spool);
    if (spool.count === 0) context.warn('empty', () => 'the input holds no samples');
    const writer = new SpoolWriter(spool);
    const groups = method.plan(
      spool.windows.keys(),
      (windows) => writer.bytesIn(windows) > spool.limits.batchBytes,
    );
    const blocks = await runTask(writer.write(groups, method.hints), options);
    spool.windows.close();
    stage.commit();
    return {
      samples: spool.count - writer.repeats.count,
      series: spool.registry.size,
      repeats: writer.repeats.count,
      blocks,
      choices: context.choices,
      warnings: [...context.warnings, ...writer.repeats.warnings],
    };
  } catch (error) {
    try {
      spool.windows.close();
    } finally {
      stage.discard();
    }
    throw error;
  }
}

function stageNowhere(): ReturnType<typeof stageBlocks> {
  try {
    const directory = mkdtempSync(join(tmpdir(), 'sediment-dry-run-'));
    const remove = (): void => diskFileSystem.remove(directory);
    return { directory, commit: remove, discard: remove };
  } catch (cause) {
    throw new TsdbError('IO', 'cannot make a folder for the dry run. Check TMPDIR.', {
      file: tmpdir(),
      cause,
    });
  }
}
