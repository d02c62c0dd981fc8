/** What the kernel says of a process. Away from Linux there is no /proc, and all is undefined. */
import { readFileSync } from 'node:fs';
import type { Measurement } from '../results.js';

const TICKS_PER_SECOND = 100;

export interface Memory {
  readonly residentBytes: number;
  readonly peakBytes: number;
  /** Resident, without the pages of mapped files, which the kernel can take back. */
  readonly privateBytes: number;
}

export function memoryOf(pid: number): Memory | undefined {
  const status = readProc(pid, 'status');
  const [residentBytes, peakBytes, privateBytes] = ['VmRSS', 'VmHWM', 'RssAnon'].map(
    (field) => 1024 * Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]),
  );
  return Number.isNaN(peakBytes) ? undefined : { residentBytes, peakBytes, privateBytes };
}

/** User and system time so far, of a process's threads or of its children that have ended. */
export function cpuSecondsOf(pid: number, whose: 'own' | 'children' = 'own'): number | undefined {
  const stat = readProc(pid, 'stat');
  if (stat === '') return undefined;
  // The program's name comes in brackets, and may hold spaces.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const first = whose === 'own' ? 11 : 13;
  return (Number(fields[first]) + Number(fields[first + 1])) / TICKS_PER_SECOND;
}

export function cpuSecondsSince(
  before: number | undefined,
  pid: number,
  whose?: 'own' | 'children',
): number | undefined {
  const now = cpuSecondsOf(pid, whose);
  return now === undefined || before === undefined ? undefined : now - before;
}

/** Measures a server while it does `work`, which gives the figure. */
export async function observe(pid: number, work: () => Promise<number>): Promise<Measurement> {
  const before = cpuSecondsOf(pid);
  const value = await work();
  return { value, cpuSeconds: cpuSecondsSince(before, pid), peakBytes: memoryOf(pid)?.peakBytes };
}

function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    // The process has just ended, or this is not Linux.
    return '';
  }
}
