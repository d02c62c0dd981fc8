import { readFileSync } from 'node:fs';
import type { Results } from '../results.js';
import { WrongCall } from '../settings.js';

/** Joins saved results, ordered by `benchmarks`. A later row replaces one for the same comparison. */
export function mergeResults(files: readonly string[], benchmarks: readonly string[]): Results {
  if (files.length === 0) throw new WrongCall('--merge needs the files that --save wrote');
  const parts = files.map(readResults);
  const rows = new Map(
    parts.flatMap((part) => part.rows).map((row) => [`${row.title}\n${row.other?.name}`, row]),
  );
  const place = ({ benchmark }: Results['rows'][number]): number => benchmarks.indexOf(benchmark);
  return {
    hardware: [...new Set(parts.map(({ hardware }) => hardware))].join(' and '),
    versions: Object.assign({}, ...parts.map(({ versions }) => versions)),
    rows: [...rows.values()].sort((a, b) => place(a) - place(b)),
  };
}

function readResults(file: string): Results {
  try {
    const results = JSON.parse(readFileSync(file, 'utf8'));
    if (!Array.isArray(results?.rows)) throw new Error('it has no rows');
    return results;
  } catch (error) {
    throw new WrongCall(`${file} is not what --save or --json gives: ${(error as Error).message}`);
  }
}
