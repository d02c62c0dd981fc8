/** Wakes one waiter. A ring while nobody waits is kept for the next. It lets the process end. */
export class Alarm {
  private hasRung = false;
  private timer: NodeJS.Timeout | undefined;
  private wake: (() => void) | undefined;

  /** Rings after `delayMs`, unless it is set to ring already. 0 rings now. */
  ringIn(delayMs: number): void {
    if (delayMs > 0) {
      this.timer ??= setTimeout(() => this.ringIn(0), delayMs).unref();
      return;
    }
    clearTimeout(this.timer);
    this.timer = undefined;
    this.hasRung = true;
    this.wake?.();
  }

  /** Resolves at a ring, or when the signal aborts. */
  async wait(signal: AbortSignal): Promise<void> {
    if (!this.hasRung && !signal.aborted) {
      const onAbort = (): void => this.wake?.();
      signal.addEventListener('abort', onAbort);
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      signal.removeEventListener('abort', onAbort);
    }
    this.hasRung = false;
  }
}
