import { spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import type { Measurement } from '../results.js';
import { cpuSecondsOf, cpuSecondsSince, memoryOf } from './usage.js';

export interface Finished {
  readonly stdout: string;
  /** From the start of the process to its end, in seconds. */
  readonly whole: Measurement;
  /** NaN away from Linux. */
  readonly peakPrivateBytes: number;
}

const MEMORY_POLL_MS = 10;

/** Runs a program, which must succeed. No other child of this process may end meanwhile. */
export async function runProcess(
  program: string,
  args: readonly string[],
  outputFile?: string,
): Promise<Finished> {
  const output = outputFile === undefined ? 'pipe' : openSync(outputFile, 'w');
  const cpuBefore = cpuSecondsOf(process.pid, 'children');
  const startMs = performance.now();
  const child = spawn(program, args, { stdio: ['ignore', output, 'pipe'] });
  if (output !== 'pipe') closeSync(output);
  const stdout: Buffer[] = [];
  const stderr: Buffer[] = [];
  child.stdout?.on('data', (part) => stdout.push(part));
  child.stderr?.on('data', (part) => stderr.push(part));

  let peakBytes: number | undefined;
  let peakPrivateBytes = Number.NaN;
  const poll = setInterval(() => {
    const memory = memoryOf(child.pid ?? 0);
    if (memory === undefined) return;
    peakBytes = memory.peakBytes;
    peakPrivateBytes = Math.max(peakPrivateBytes || 0, memory.privateBytes);
  }, MEMORY_POLL_MS);
  const kill = (): boolean => child.kill('SIGKILL');
  process.once('exit', kill);
  try {
    const ending = await new Promise((resolve, reject) => {
      child.on('error', reject).on('close', (status, signal) => resolve(status ?? signal));
    });
    const value = (performance.now() - startMs) / 1000;
    if (ending !== 0) {
      const command = [program, ...args].join(' ').slice(0, 500);
      throw new Error(`${command} ended with ${ending}:\n${Buffer.concat(stderr)}`);
    }
    const cpuSeconds = cpuSecondsSince(cpuBefore, process.pid, 'children');
    const whole = { value, cpuSeconds, peakBytes };
    return { stdout: Buffer.concat(stdout).toString(), whole, peakPrivateBytes };
  } finally {
    clearInterval(poll);
    process.off('exit', kill);
  }
}
