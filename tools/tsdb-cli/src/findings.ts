import type { Finding, Loss } from '@sediment-tsdb/repair';
import { printable } from './terminal.js';
import { plural } from './units.js';

/** One line for each finding, after a word that says what kind they are. */
export function findingLines(kind: string, findings: readonly (Finding | Loss)[]): string[] {
  return findings.map((finding) => `${kind}: ${printable(describe(finding))}`);
}

function describe({
  file,
  offset,
  series,
  message,
  bytes,
  minTime,
  maxTime,
  samples,
}: Loss): string {
  const place = offset === undefined ? file : `${file}, offset ${offset}`;
  const extent = [
    ...(samples === undefined ? [] : [plural(samples, 'sample')]),
    ...(minTime === undefined ? [] : [`times ${minTime} to ${maxTime}`]),
    ...(bytes === undefined ? [] : [plural(bytes, 'byte')]),
  ].join(', ');
  return `${place}: ${series ? `${series}: ` : ''}${message}${extent && ` (${extent})`}`;
}
