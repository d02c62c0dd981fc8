import { HttpError } from './http-error.js';

/** A dashboard or a sharded sender comes in bursts, which are better delayed than refused. */
const WAITING_PER_PLACE = 16;

/** Lets a number of requests in at once, and the next few wait their turn. */
export class Gate {
  active = 0;
  private readonly places: number;
  private readonly queue = new Set<() => void>();

  constructor(places: number) {
    this.places = places;
  }

  get waiting(): number {
    return this.queue.size;
  }

  /** Once this has resolved, the caller must `leave`. */
  async enter(signal: AbortSignal): Promise<void> {
    if (this.active < this.places) {
      this.active++;
      return;
    }
    if (this.queue.size >= WAITING_PER_PLACE * this.places) {
      throw new HttpError(503, 'too many requests at once. Try again.', { 'retry-after': '1' });
    }
    await new Promise<void>((admit, reject) => {
      this.queue.add(admit);
      signal.addEventListener('abort', () => this.queue.delete(admit) && reject(signal.reason));
    });
  }

  leave(): void {
    const [next] = this.queue;
    if (next === undefined) {
      this.active--;
    } else {
      this.queue.delete(next);
      next();
    }
  }
}
