import type { Command } from 'commander';
import {
  addSandboxFlag,
  addSelection,
  exportSelection,
  type SelectionFlags,
} from '../export-selection.js';
import { addExamples, DEFAULT_DIRECTORY } from '../flags.js';

export function define(command: Command): void {
  command
    .argument('[dir]', 'a data directory, or one block', DEFAULT_DIRECTORY)
    .action(async (directory: string, flags: SelectionFlags) => {
      await exportSelection(directory, flags, 'dump-openmetrics');
    });
  addSandboxFlag(addSelection(command));
  addExamples(command, `dump-openmetrics ./data --match '{job="node"}' > node.om`);
}
