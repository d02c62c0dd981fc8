/** The reasons for which a command is told to stop, with the exit code of each signal. */
const SIGNAL_CODES = { SIGINT: 130, SIGTERM: 143 } as const;

let controller: AbortController | undefined;
let isOutputClosed = false;
let signalCode: number | undefined;
let hasEnded = false;

/**
 * Aborts on Ctrl-C, on SIGTERM, and when standard output closes. Until this is first called, and
 * again after the first signal, a signal ends the process at once. Call it only for work that
 * returns to the event loop, where handlers run.
 */
export function interruptSignal(): AbortSignal {
  if (controller !== undefined) return controller.signal;
  controller = new AbortController();
  if (isOutputClosed) controller.abort();
  for (const [name, code] of Object.entries(SIGNAL_CODES)) {
    process.once(name, () => {
      signalCode = code;
      controller?.abort();
      if (hasEnded) endCommand();
    });
  }
  process.once('exit', () => {
    if (signalCode !== undefined) process.exitCode = signalCode;
  });
  return controller.signal;
}

/** After the command's clean-up, a signal does not wait for a reader that has stalled. */
export function endCommand(): void {
  hasEnded = true;
  if (signalCode !== undefined && process.stdout.writableLength > 0) process.exit(signalCode);
}

/** Whether a signal or the end of standard output has told the command to stop. */
export function wasInterrupted(): boolean {
  return signalCode !== undefined || isOutputClosed;
}

/** A reader that has seen enough, such as `head`, is no failure. A full disk is one. */
export function watchOutput(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE' && !isOutputClosed) {
      process.stderr.write(`IO: cannot write to standard output: ${error.message}\n`);
      process.exitCode = 1;
    }
    isOutputClosed = true;
    controller?.abort();
  });
}
