import type { ErrorCode } from '@sediment-tsdb/bytes';
import { wasInterrupted } from './interrupt.js';
import { printable, printNote } from './terminal.js';

const FAILURE = 1;
const WRONG_CALL = 2;

const WRONG_CALL_CODES: readonly string[] = [
  'INVALID_ARGUMENT',
  'INVALID_SELECTOR',
] satisfies ErrorCode[];

/** Makes the command exit with 1, after it has printed all that it has. */
export function markFailed(): void {
  process.exitCode = FAILURE;
}

/** Prints why a command ended early, and sets the exit code. Only a bug gets a stack trace. */
export function reportFailure(error: unknown): void {
  if (!(error instanceof Error)) throw error;
  const code = 'code' in error ? String(error.code) : '';
  if (code.startsWith('commander.')) {
    // Commander has printed its message, or the help that was asked for.
    if (!('exitCode' in error && error.exitCode === 0)) process.exitCode = WRONG_CALL;
    return;
  }
  if (wasInterrupted() && followsInterruption(error)) return;

  markFailed();
  if (error.name === 'TsdbError') {
    printNote(`${code}: ${error.message.split('\n').map(printable).join('\n')}`);
    // A fault on some line of an input file is not one of the call.
    if (WRONG_CALL_CODES.includes(code) && !('line' in error)) process.exitCode = WRONG_CALL;
  } else if ('syscall' in error) {
    printNote(`IO: ${printable(error.message)}`);
  } else {
    printNote(`tsdb-cli has a bug. Please report it with this text:\n${error.stack}`);
  }
}

function followsInterruption(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  if (error.name === 'AbortError') return true;
  if ('code' in error && (error.code === 'ABORTED' || error.code === 'EPIPE')) return true;
  return ('syscall' in error && error.syscall === 'write') || followsInterruption(error.cause);
}
