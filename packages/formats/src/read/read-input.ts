import { throwIfAborted } from '@sediment-tsdb/bytes';
import { CsvReader } from '../table/csv-reader.js';
import { UNIT_SHIFTS } from '../table/time-parser.js';
import { readBytes } from './byte-source.js';
import { detectFormat } from './detect-format.js';
import { ExpositionReader } from './exposition-reader.js';
import type { ImportInput } from './import-options.js';
import { invalid } from './input-error.js';
import { JsonLinesReader } from './json-lines-reader.js';
import type { FormatReader, ReadContext, SampleSink } from './read-context.js';
import { TextSource } from './text-source.js';

/** Reads an input in whichever format it is in, however it was saved. */
export async function readAnyFormat(
  input: ImportInput,
  context: ReadContext,
  sink: SampleSink,
): Promise<void> {
  let reader: FormatReader | undefined;
  const source = new TextSource(context, false, () => reader?.line ?? 0);
  for await (const block of source.blocks(readBytes(input, context.options))) {
    throwIfAborted(context.options.signal);
    reader ??= createReader(context, sink, block.toString());
    await reader.read(block);
  }
  await reader?.end();
}

/** Reads OpenMetrics to the letter, and needs a timestamp on every sample. */
export async function readOpenMetrics(
  input: ImportInput,
  context: ReadContext,
  sink: SampleSink,
): Promise<void> {
  const reader = new ExpositionReader(context, sink, {
    syntax: 'strict',
    shift: 3,
    endsWithMarker: true,
  });
  const source = new TextSource(context, true, () => reader.line);
  for await (const block of source.blocks(readBytes(input, context.options))) {
    throwIfAborted(context.options.signal);
    reader.read(block);
  }
  reader.end();
}

function createReader(context: ReadContext, sink: SampleSink, start: string): FormatReader {
  const [found, reason] = detectFormat(start);
  const format = context.options.format ?? found;
  context.choose('format', format, reason);
  if (format === 'csv') return new CsvReader(context, sink, start);
  if (format === 'jsonl') return new JsonLinesReader(context, sink);
  const { timeUnit = format === 'openmetrics' ? 's' : 'ms' } = context.options;
  if (timeUnit === 'excel')
    throw invalid(`--time-unit excel does not apply to the ${format} format`);
  context.choose('timeUnit', timeUnit, 'the format says so');
  return new ExpositionReader(context, sink, {
    syntax: format === 'dump' ? 'go' : 'exposition',
    shift: UNIT_SHIFTS[timeUnit],
    endsWithMarker: format === 'openmetrics',
  });
}
