import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { removeFolder, writableCopy } from './folders.js';
import { peerPath } from './peers.js';

export interface ProgramResult {
  /** `null` if a signal ended it. */
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface ProgramOptions {
  readonly cwd?: string;
  readonly input?: string | Uint8Array;
  /** Added to the environment of this process. */
  readonly env?: Readonly<Record<string, string>>;
}

export interface DumpOptions {
  readonly match?: string;
  readonly minTime?: number;
  readonly maxTime?: number;
}

/** A test's own time limit cannot interrupt a synchronous call. */
const TIMEOUT_MS = 600_000;

/** Runs a program to its end. A status other than 0 is a result, and no error. */
export function runProgram(
  program: string,
  args: readonly string[],
  { cwd, input, env }: ProgramOptions = {},
): ProgramResult {
  const { error, status, stdout, stderr } = spawnSync(program, args, {
    cwd,
    input,
    env: { ...process.env, ...env },
    encoding: 'utf8',
    maxBuffer: Infinity,
    timeout: TIMEOUT_MS,
  });
  if (error !== undefined) throw error;
  return { status, stdout, stderr };
}

/** The standard output of promtool. It throws if promtool fails. */
export function promtool(args: readonly string[], options?: ProgramOptions): string {
  const { status, stdout, stderr } = runProgram(peerPath('promtool'), args, options);
  if (status !== 0) throw new Error(`promtool ${args.join(' ')} exited with ${status}: ${stderr}`);
  return stdout;
}

/** `promtool tsdb dump`. It is given a copy, because it needs a `wal` folder and writes there. */
export function promtoolDump(directory: string, options: DumpOptions = {}): string {
  const flags = { match: options.match, 'min-time': options.minTime, 'max-time': options.maxTime };
  const args = Object.entries(flags).flatMap(([name, value]) =>
    value === undefined ? [] : `--${name}=${value}`,
  );
  const copy = writableCopy(directory);
  try {
    mkdirSync(join(copy, 'wal'), { recursive: true });
    return promtool(['tsdb', 'dump', ...args, copy]);
  } finally {
    removeFolder(copy);
  }
}
