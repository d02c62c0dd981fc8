import { IMPORT_FORMATS, type ImportOptions, importSamples } from '@sediment-tsdb/formats';
import type { Command } from 'commander';
import {
  addDryRun,
  addExamples,
  addJson,
  commaList,
  type JsonFlag,
  pairs,
  wholeNumber,
} from '../flags.js';
import { inputOf } from '../input.js';
import { print, printJson } from '../output.js';
import { withProgress } from '../progress.js';
import { formatTable } from '../table.js';
import { printNote, warn } from '../terminal.js';
import { duration, storedTime, type TimeFlag, time } from '../time-flags.js';
import { formatTime, plural } from '../units.js';

interface Flags extends Omit<ImportOptions, 'time' | 'labels'>, JsonFlag {
  readonly time?: TimeFlag;
  readonly label?: Record<string, string>;
}

export function define(command: Command): void {
  command
    .description(
      'Add the samples of a file to a directory: all of them, or none. What no flag says is found from the file.',
    )
    .argument('<file>', 'the input, gzipped or not, or - for standard input')
    .argument('<dir>', 'a data directory, which is created if need be')
    .option('--format <name>', IMPORT_FORMATS.join(', '))
    .option('--encoding <name>', 'such as utf-8, utf-16le or windows-1251')
    .option(
      '--label <name=value>',
      'set a label on every series; may be repeated',
      pairs('--label'),
    )
    .option('--metric <name>', 'the name of a metric that the input leaves unnamed')
    .option(
      '--max-block-duration <duration>',
      'the longest block to write',
      duration('--max-block-duration'),
    );
  addJson(addDryRun(command))
    .optionsGroup('Times:')
    .option('--time-unit <unit>', 'what a numeric time counts: s, ms, us, ns or excel')
    .option('--timezone <zone>', 'of times that name none, such as Europe/Berlin (default: UTC)')
    .option('--date-order <order>', 'dmy, mdy or ymd')
    .option('--time <time>', 'the time of samples that have none (default: now)', time('--time'))
    .option(
      '--max-future <duration>',
      'how far past the clock a sample may be (default: 1d)',
      duration('--max-future'),
    )
    .optionsGroup('Tables, whose columns go by name or by number from 1:')
    .option('--delimiter <character>', 'what separates cells')
    .option('--decimal <mark>', '. or ,')
    .option(
      '--header-line <number>',
      'the line that names the columns, or 0 for none',
      wholeNumber('--header-line'),
    )
    .option('--time-column <column>', 'the column of times')
    .option('--label-columns <list>', 'columns of labels, with commas between', commaList)
    .option('--value-columns <list>', 'columns of values', commaList)
    .option('--ignore-columns <list>', 'columns to leave out', commaList)
    .action(run);
  addExamples(
    command,
    'import readings.csv ./data --label site=lab --timezone Europe/Berlin',
    'import - ./data --dry-run < metrics.jsonl.gz',
  );
}

async function run(file: string, directory: string, flags: Flags): Promise<void> {
  const { json, label: labels, time: given, ...rest } = flags;
  const options = { ...rest, labels, time: given === undefined ? undefined : storedTime(given) };
  const result = await withProgress((task) =>
    importSamples(inputOf(file, task.signal), directory, { ...options, ...task }),
  );
  if (!json) {
    const rows = result.choices.map(({ option, value, reason }) => [
      `${flagOf(option)} ${value}`,
      reason,
    ]);
    if (rows.length > 0)
      printNote(['Read as if given:', ...formatTable(rows, { indent: '  ' })].join('\n'));
  }
  for (const warning of result.warnings) warn(warning);
  if (json) {
    printJson({ dryRun: flags.dryRun === true, ...result });
    return;
  }
  const { samples, series, blocks } = result;
  const what = `${plural(samples, 'sample')} of ${plural(series, 'series')} in ${plural(blocks.length, 'block')}`;
  const end = blocks.reduce((latest, { maxTime }) => Math.max(latest, maxTime - 1), -Infinity);
  const when =
    blocks.length === 0 ? '' : `, from ${formatTime(blocks[0].minTime)} to ${formatTime(end)}`;
  print(`${flags.dryRun ? 'Would import' : 'Imported'} ${what}${when}.`);
}

function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}
