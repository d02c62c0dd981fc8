import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { BENCHMARKS } from './benchmarks/catalogue.js';
import { type Benchmark, Context, NothingToMeasure } from './context.js';
import { Peers } from './measure/peers.js';
import { Sediment } from './measure/sediment.js';
import type { Results } from './results.js';
import { type Settings, WrongCall } from './settings.js';
import { ROOT } from './subjects/shipped.js';
import { WorkFolder } from './workload/work-folder.js';

/** Runs the chosen benchmarks one after another. One that fails does not cost the others' results. */
export async function runBenchmarks(
  settings: Settings,
  onResults: (soFar: Results) => void,
): Promise<{ results: Results; failed: string[] }> {
  const chosen = choose(settings);
  const report = (message: string): void => console.error(`  ${message}`);
  const work = new WorkFolder(settings.work ?? temporaryFolder(), report);
  process.once('exit', () => work.clearScratch());
  const peers = new Peers(settings.peers, report);
  const rows: Results['rows'][number][] = [];
  const results = (): Results => ({
    hardware: describeHardware(),
    versions: { Node: process.versions.node, Sediment: ownVersion(), ...peers.versions },
    rows,
  });

  const failed: string[] = [];
  for (const [name, benchmark] of chosen) {
    console.error(`${name}: ${benchmark.summary}`);
    const startMs = performance.now();
    const sediment = new Sediment(settings.profile && join(settings.profile, name));
    const context = new Context(settings, work, peers, sediment);
    try {
      const found = await (settings.directory !== undefined && benchmark.runOn
        ? benchmark.runOn(context, settings.directory)
        : benchmark.run(context));
      rows.push(...found.map((row) => ({ benchmark: name, size: settings.size, ...row })));
      onResults(results());
      report(`done in ${Math.round((performance.now() - startMs) / 1000)} s`);
    } catch (error) {
      const isSkipped = error instanceof NothingToMeasure && settings.directory !== undefined;
      if (!isSkipped) failed.push(name);
      report(`${isSkipped ? 'left out' : 'FAILED'}: ${(error as Error).message}`);
    }
    work.clearScratch();
  }
  return { results: results(), failed };
}

function choose({ names, directory }: Settings): [string, Benchmark][] {
  const usable = [...BENCHMARKS].filter(([, { runOn }]) => directory === undefined || runOn);
  const known = usable.map(([name]) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const which = directory === undefined ? 'a benchmark' : 'a benchmark that takes --directory';
    throw new WrongCall(`"${unknown}" is not ${which}. Choose from ${known.join(', ')}.`);
  }
  return usable.filter(([name]) => names.length === 0 || names.includes(name));
}

function describeHardware(): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, ${memory}, ${type()}`;
}

function ownVersion(): string {
  return JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version;
}
