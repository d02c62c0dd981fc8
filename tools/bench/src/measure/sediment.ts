import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CLI_PATH } from '../subjects/shipped.js';
import { type Finished, runProcess } from './run-process.js';

/** The scripts that are measured, each in a process of its own. */
interface Subjects {
  churn: typeof import('../subjects/churn.js');
  compact: typeof import('../subjects/compact.js');
  correlate: typeof import('../subjects/correlate.js');
  'ingest-fleet': typeof import('../subjects/ingest-fleet.js');
  'ingest-like-promtool': typeof import('../subjects/ingest-like-promtool.js');
  'ingest-sqlite': typeof import('../subjects/ingest-sqlite.js');
  query: typeof import('../subjects/query.js');
  reappend: typeof import('../subjects/reappend.js');
  reopen: typeof import('../subjects/reopen.js');
  stalls: typeof import('../subjects/stalls.js');
}

type Input<Name extends keyof Subjects> = Parameters<Subjects[Name]['run']>[0];
type Output<Name extends keyof Subjects> = Awaited<ReturnType<Subjects[Name]['run']>>;

const SUBJECT_MAIN = fileURLToPath(new URL('../subjects/main.js', import.meta.url));

/** Starts our side's processes. */
export class Sediment {
  readonly #profileFolder: string | undefined;

  constructor(profileFolder: string | undefined) {
    this.#profileFolder = profileFolder;
  }

  async subject<Name extends keyof Subjects>(
    name: Name,
    input: Input<Name>,
  ): Promise<Finished & { readonly result: Output<Name> }> {
    const args = [...this.#nodeFlags(name), SUBJECT_MAIN, name, JSON.stringify(input)];
    const finished = await runProcess(process.execPath, args);
    return { ...finished, result: JSON.parse(finished.stdout) };
  }

  cli(args: readonly string[], outputFile?: string): Promise<Finished> {
    return runProcess(process.execPath, this.cliArguments(args), outputFile);
  }

  /** What to give Node to run a command of the shipped `tsdb-cli`. */
  cliArguments(args: readonly string[]): string[] {
    return [...this.#nodeFlags(args[0]), CLI_PATH, ...args];
  }

  #nodeFlags(name: string): string[] {
    if (this.#profileFolder === undefined) return [];
    return ['--cpu-prof', `--cpu-prof-dir=${join(this.#profileFolder, name)}`];
  }
}
