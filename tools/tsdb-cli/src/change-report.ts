import type { Change } from '@sediment-tsdb/rewrite';
import { markFailed } from './exit.js';
import type { DryRunFlag, JsonFlag } from './flags.js';
import { print, printJson } from './output.js';
import { printTable } from './table.js';
import { formatBytes, formatCount, formatTime } from './units.js';

const HEADER = ['', 'BLOCK', 'FROM', 'UNTIL', 'LEVEL', 'SERIES', 'SAMPLES', 'SIZE'];

/** Prints what maintenance did or would do, after `headlines`. Whatever it left undone exits with 1. */
export function reportChange(
  change: Change,
  { json, dryRun = false }: JsonFlag & DryRunFlag,
  headlines: readonly string[] = [],
): void {
  // The logger has printed them as they came.
  if (change.failures.length > 0) markFailed();
  if (json) {
    printJson({ dryRun, ...change });
    return;
  }
  for (const line of headlines) print(line);
  const { before, after } = change;
  const unitsPerMs = change.precision === 'ms' ? 1 : 1000;
  const rows = (['removed', 'added'] as const).flatMap((kind) =>
    change[kind].map(({ meta, bytes }) => [
      kind === 'added' ? '+' : '-',
      dryRun && kind === 'added' ? '(new)' : meta.ulid,
      formatTime(meta.minTime / unitsPerMs),
      formatTime(meta.maxTime / unitsPerMs),
      meta.compaction.level,
      formatCount(meta.stats.numSeries ?? 0),
      formatCount(meta.stats.numSamples ?? 0),
      formatBytes(bytes),
    ]),
  );
  if (rows.length > 0) {
    printTable(rows, { header: HEADER, right: [4, 5, 6, 7] });
    const samples = `${formatCount(before.samples)} -> ${formatCount(after.samples)}`;
    const size = `${formatBytes(before.bytes)} -> ${formatBytes(after.bytes)}`;
    print(`Blocks: ${before.blocks} -> ${after.blocks}. Samples: ${samples}. Size: ${size}.`);
  } else if (headlines.length === 0) {
    print('No block to add or remove.');
  }
  const { added, removed } = change.rollups;
  if (added + removed > 0) print(`Blocks of roll-ups: ${added} added, ${removed} removed.`);
  if (dryRun) print('Dry run: nothing was changed.');
}
