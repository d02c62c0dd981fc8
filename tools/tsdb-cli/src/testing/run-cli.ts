import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { runProgram } from '@sediment-tsdb/harness';

/** The bundled binary, which users get. */
export const BINARY: string = fileURLToPath(
  new URL('../../../../dist/tsdb-cli.js', import.meta.url),
);

/** CI runs the binary, which also starts sooner. Elsewhere `tsc -b` is enough to test a change. */
export const CLI_PATH: string =
  process.env.CI === 'true'
    ? BINARY
    : fileURLToPath(new URL('../../dist/main.js', import.meta.url));

type Options = Parameters<typeof runProgram>[2];
export type CliResult = ReturnType<typeof runProgram>;

/** Runs the CLI to its end, whatever its exit code. */
export function runCli(args: readonly string[], options?: Options): CliResult {
  return runProgram(process.execPath, [CLI_PATH, ...args], options);
}

/** The standard output of a run that must succeed. */
export function cli(args: readonly string[], options?: Options): string {
  const { status, stdout, stderr } = runCli(args, options);
  if (status !== 0) throw new Error(`tsdb-cli ${args.join(' ')} exited with ${status}: ${stderr}`);
  return stdout;
}

export interface RunningCli {
  readonly child: ChildProcessWithoutNullStreams;
  /** What it has printed so far. */
  readonly output: { stdout: string; stderr: string };
  readonly ended: Promise<CliResult>;
}

/** Starts the CLI, for a test that signals it or must keep its own event loop running. */
export function startCli(args: readonly string[], env: Record<string, string> = {}): RunningCli {
  const child = spawn(process.execPath, [CLI_PATH, ...args], { env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => {
      output[name] += text;
    });
  }
  const ended = new Promise<CliResult>((resolve, reject) => {
    child.on('error', reject).on('close', (status) => resolve({ status, ...output }));
  });
  return { child, output, ended };
}
