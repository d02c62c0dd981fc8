import { once } from 'node:events';
import { createWriteStream, existsSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { extname } from 'node:path';
import { finished } from 'node:stream/promises';
import { EXPORT_FORMATS, type ExportFormat, type ExportResult } from '@sediment-tsdb/formats';
import type { Command } from 'commander';
import { addSelection, exportSelection, type SelectionFlags } from '../export-selection.js';
import { addExamples, type JsonFlag, oneOf, wrongCall } from '../flags.js';
import { interruptSignal } from '../interrupt.js';
import { print, printJson } from '../output.js';
import { printable } from '../terminal.js';
import { plural } from '../units.js';

interface Flags extends SelectionFlags, JsonFlag {
  readonly format?: ExportFormat;
  readonly output?: string;
}

const FORMAT_OF_EXTENSION: Readonly<Record<string, ExportFormat>> = {
  '.csv': 'csv',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.om': 'openmetrics',
  '.parquet': 'parquet',
};

export function define(command: Command): void {
  command
    .argument('<dir>', 'a data directory, or one block')
    .option('--format <name>', EXPORT_FORMATS.join(', '), oneOf('--format', EXPORT_FORMATS))
    .option('-o, --output <file>', 'write here, and by default in the format of its extension')
    .option('--json', 'with --output, print the summary as JSON; without, export JSON Lines')
    .action(run);
  addSelection(command);
  addExamples(
    command,
    'export ./data --format csv --match node_load1 --min-time now-1d > load.csv',
    'export ./data -o all.parquet',
  );
}

async function run(directory: string, flags: Flags): Promise<void> {
  const output = flags.output === '-' ? undefined : flags.output;
  const implied = output ? FORMAT_OF_EXTENSION[extname(output).toLowerCase()] : undefined;
  const format = flags.format ?? implied ?? (flags.json && !output ? 'jsonl' : undefined);
  if (format === undefined) throw wrongCall(`give --format: ${EXPORT_FORMATS.join(', ')}`);
  if (output === undefined) {
    if (format === 'parquet' && process.stdout.isTTY) {
      throw wrongCall('Parquet is not text. Give --output, or redirect standard output.');
    }
    await exportSelection(directory, flags, format);
    return;
  }
  const result = await exportToFile(directory, flags, format, output);
  if (flags.json) printJson(result);
  else
    print(
      `Exported ${plural(result.samples, 'sample')} of ${plural(result.series, 'series')} to ${printable(output)}.`,
    );
}

/** A file gets its name only once it is whole. A pipe or a device is written as it is. */
async function exportToFile(
  directory: string,
  flags: Flags,
  format: ExportFormat,
  output: string,
): Promise<ExportResult> {
  const isSpecial = existsSync(output) && !statSync(output).isFile();
  const target = existsSync(output) && !isSpecial ? realpathSync(output) : output;
  const path = isSpecial ? target : `${target}.${process.pid}.partial`;
  // From here on, Ctrl-C must come through `finally`.
  const signal = interruptSignal();
  const stream = createWriteStream(path, { flush: !isSpecial });
  await once(stream, 'ready');
  try {
    const result = await exportSelection(directory, flags, format, stream);
    await finished(stream.end(), { signal });
    if (!isSpecial) renameSync(path, target);
    return result;
  } finally {
    stream.destroy();
    if (!isSpecial) rmSync(path, { force: true });
  }
}
