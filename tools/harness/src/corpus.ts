import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { writableCopy } from './folders.js';
import { reportMissing } from './report-missing.js';

/** What `promtool tsdb dump` prints, reduced to its line count and the hash of its sorted lines. */
export interface DumpDigest {
  readonly lines: number;
  readonly sha256: string;
}

/** Whether the corpus of data that other systems wrote is at hand, for `describe.skipIf`. */
export function hasCorpus(): boolean {
  if (process.env.SEDIMENT_CORPUS && existsSync(corpusPath('expected.tsv'))) return true;
  return reportMissing('The corpus is missing: set SEDIMENT_CORPUS to its folder.');
}

/** A path in the corpus. It never throws, because the body of a skipped `describe` still runs. */
export function corpusPath(...names: string[]): string {
  return resolve(process.env.SEDIMENT_CORPUS || 'SEDIMENT_CORPUS-is-not-set', ...names);
}

/** A writable temporary copy of one of the corpus's data directories. */
export function copyCorpusDirectory(name: string): string {
  return writableCopy(corpusPath('dirs', name));
}

/** The digest of each data directory of the corpus that has one; none without the corpus. */
export function expectedDumps(): (DumpDigest & { readonly directory: string })[] {
  const path = corpusPath('expected.tsv');
  if (!existsSync(path)) return [];
  const [, ...rows] = readFileSync(path, 'utf8').trim().split('\n');
  return rows.map((row) => {
    const [directory, lines, sha256] = row.split('\t');
    return { directory, lines: Number(lines), sha256 };
  });
}

/** What `wc -l` and `LC_ALL=C sort | sha256sum` give for a dump. */
export function dumpDigest(dump: string | Uint8Array): DumpDigest {
  // With one character for each byte, the default order is byte order.
  const lines = Buffer.from(dump).toString('latin1').split('\n');
  if (lines.at(-1) === '') lines.pop();
  const hash = createHash('sha256');
  for (const line of lines.sort()) hash.update(`${line}\n`, 'latin1');
  return { lines: lines.length, sha256: hash.digest('hex') };
}
