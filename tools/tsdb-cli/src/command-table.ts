import type { Command } from 'commander';

/** What a file in `commands/` exports. */
export interface CommandModule {
  /** Adds arguments, flags, examples and an action to a command that has only its name. */
  define(command: Command): void;
}

export type CommandEntry = readonly [
  name: string,
  summary: string,
  load: () => Promise<CommandModule>,
];

/** The commands under their headings in the help. Only the one that is called gets loaded. */
// biome-ignore format: one line for each command
export const COMMANDS: Readonly<Record<string, readonly CommandEntry[]>> = {
  'Look inside:': [
    ['list', 'List the blocks', () => import('./commands/list.js')],
    ['inspect', 'Show the inside of a directory or file, and what fills the disk', () => import('./commands/inspect.js')],
    ['analyze', 'Show churn and cardinality in a block', () => import('./commands/analyze.js')],
    ['dump', 'Print samples', () => import('./commands/dump.js')],
    ['dump-openmetrics', 'Print samples as OpenMetrics text', () => import('./commands/dump-openmetrics.js')],
  ],
  'Files in and out:': [
    ['import', 'Add the samples of a CSV, JSON Lines, OpenMetrics or dump file', () => import('./commands/import.js')],
    ['export', 'Write samples as CSV, JSON Lines, OpenMetrics or Parquet', () => import('./commands/export.js')],
    ['create-blocks-from', 'Backfill from OpenMetrics text, as promtool does', () => import('./commands/create-blocks-from.js')],
  ],
  'Maintain:': [
    ['verify', 'Find damage', () => import('./commands/verify.js')],
    ['repair', 'Mend damage, keeping all that can be read', () => import('./commands/repair.js')],
    ['compact', 'Merge blocks and apply retention', () => import('./commands/compact.js')],
    ['delete', 'Delete samples', () => import('./commands/delete.js')],
    ['rewrite', 'Drop series, relabel them, or split blocks by time', () => import('./commands/rewrite.js')],
  ],
  'Analyse:': [
    ['plot', 'Draw series in the terminal or as SVG', () => import('./commands/plot.js')],
    ['correlate', 'Find the series that move with one', () => import('./commands/correlate.js')],
    ['downsample', 'Summarise series by step into a new directory', () => import('./commands/downsample.js')],
    ['bench', 'Measure how fast samples are written', () => import('./commands/bench.js')],
  ],
  'Connect:': [
    ['serve', 'Serve a page, remote read and remote write', () => import('./commands/serve.js')],
    ['push', 'Send stored samples by remote write', () => import('./commands/push.js')],
    ['upload', 'Copy blocks to a bucket for Thanos or Mimir', () => import('./commands/upload.js')],
  ],
};
