import { join } from 'node:path';
import { diskFileSystem } from '@sediment-tsdb/fs';
import type { Command } from 'commander';
import { measureBlocks } from '../block-sizes.js';
import { formatBlockTable } from '../block-table.js';
import { markFailed } from '../exit.js';
import { addExamples, addJson, DEFAULT_DIRECTORY, type JsonFlag } from '../flags.js';
import { print, printJson } from '../output.js';
import { warn } from '../terminal.js';

interface Flags extends JsonFlag {
  readonly humanReadable?: boolean;
}

export function define(command: Command): void {
  command
    .argument('[dir]', 'a data directory, or one block', DEFAULT_DIRECTORY)
    .option('-r, --human-readable', 'print dates, and sizes with units')
    .action(list);
  addJson(command);
  addExamples(command, 'list -r ./data');
}

/** Runs a plain call without the argument parser, which takes longer to load than `list` to run. */
export function runIfPlain(args: readonly string[]): boolean {
  const [directory = DEFAULT_DIRECTORY, ...extra] = args.filter(
    (arg) => arg !== '-r' && arg !== '--human-readable' && arg !== '--json',
  );
  if (directory.startsWith('-') || extra.length > 0) return false;
  const humanReadable = args.includes('-r') || args.includes('--human-readable');
  list(directory, { json: args.includes('--json'), humanReadable });
  return true;
}

function list(directory: string, { json, humanReadable }: Flags): void {
  const blocks = measureBlocks(directory, (error) => {
    warn(`a block is left out: ${error.code}: ${error.message}`);
    markFailed();
  });
  if (json) {
    printJson(blocks.map(({ meta, bytes }) => ({ ...meta, bytes })));
    return;
  }
  // Only a directory in microseconds has this file. Asking `db` would double the start-up time.
  const unitsPerMs = diskFileSystem.stat(join(directory, 'precision')) ? 1000 : 1;
  print(formatBlockTable(blocks, { humanReadable, unitsPerMs }).join('\n'));
}
