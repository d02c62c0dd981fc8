import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BENCHMARKS } from './benchmarks/catalogue.js';
import { drawChart } from './report/chart.js';
import { mergeResults } from './report/merge.js';
import { formatMarkdown, formatTable } from './report/tables.js';
import type { Results } from './results.js';
import { runBenchmarks } from './run-benchmarks.js';
import { parseSettings, type Settings, USAGE, WrongCall } from './settings.js';

const FORMATTERS = {
  table: formatTable,
  markdown: formatMarkdown,
  json: (results: Results) => JSON.stringify(results, null, 2),
};

// Exit handlers end the servers and remove the scratch folders, and a signal alone runs none.
process.on('SIGINT', () => process.exit(130));
process.on('SIGTERM', () => process.exit(143));

try {
  await main(parseSettings(process.argv.slice(2)));
} catch (error) {
  if (!(error instanceof WrongCall)) throw error;
  console.error(`${error.message}\nSee \`npm run bench -- --help\`.`);
  process.exitCode = 2;
}

async function main(settings: Settings): Promise<void> {
  if (settings.help) {
    const list = [...BENCHMARKS].map(([name, { summary }]) => `  ${name.padEnd(20)}${summary}`);
    console.log([USAGE, 'Benchmarks:', ...list].join('\n'));
    return;
  }
  const save = (results: Results): void => {
    if (settings.save !== undefined) writeFile(settings.save, FORMATTERS.json(results));
    if (settings.svg !== undefined) writeFile(settings.svg, drawChart(results));
  };
  const { results, failed } = settings.merge
    ? { results: mergeResults(settings.names, [...BENCHMARKS.keys()]), failed: [] }
    : await runBenchmarks(settings, save);
  if (settings.merge) save(results);
  console.log(FORMATTERS[settings.format](results));
  if (failed.length > 0) {
    console.error(`Failed: ${failed.join(', ')}.`);
    process.exitCode = 1;
  }
}

function writeFile(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}
