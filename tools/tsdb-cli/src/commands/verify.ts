import { type VerifyReport, verify } from '@sediment-tsdb/repair';
import type { Command } from 'commander';
import { markFailed } from '../exit.js';
import { findingLines } from '../findings.js';
import { addExamples, addJson, type JsonFlag } from '../flags.js';
import { printJson, printLines } from '../output.js';
import { withProgress } from '../progress.js';
import { paint } from '../terminal.js';
import { plural } from '../units.js';

export function define(command: Command): void {
  command.argument('<dir>', 'a data directory, which may be in use, or one block').action(run);
  addExamples(addJson(command), 'verify ./data');
}

async function run(directory: string, { json }: JsonFlag): Promise<void> {
  const report = await withProgress((task) => verify(directory, task));
  if (!report.isSound) markFailed();
  if (json) return printJson(report);
  await printLines([
    ...findingLines(paint('red', 'damage'), report.damage),
    ...findingLines(paint('yellow', 'unchecked'), report.unchecked),
    ...findingLines('note', report.notes),
    ...summarize(report),
  ]);
}

function summarize({ checked, damage, unchecked }: VerifyReport): string[] {
  const { blocks, chunks, samples, logRecords } = checked;
  const content = `${plural(chunks, 'chunk')}, ${plural(samples, 'sample')}`;
  const read = `Read ${plural(blocks, 'block')} (${content}) and ${plural(logRecords, 'log record')}.`;
  if (damage.length > 0) {
    const advice = '`tsdb-cli repair --dry-run` shows what can be kept.';
    return [read, `Found ${plural(damage.length, 'fault')}. ${advice}`];
  }
  return [read, unchecked.length > 0 ? 'Not everything could be checked.' : 'No damage found.'];
}
