import type { Sender } from './sender.js';

const MAX_UNSAVED_SAMPLES = 256;
const MAX_UNSAVED_MS = 100;

/** Saving a position takes an fsync, which the tiny requests around a refusal are not worth. */
export class SavePace {
  private readonly sender: Sender;
  private savedSamples = 0;
  private savedAt = 0;

  constructor(sender: Sender) {
    this.sender = sender;
  }

  /** The most samples that a receiver may have beyond a saved position, if the process is killed. */
  get maxUnsaved(): number {
    return Math.max(this.sender.doubtful, this.sender.target.batchSize + MAX_UNSAVED_SAMPLES);
  }

  /** Whether to save now. The caller then does. */
  isDue(): boolean {
    const { sent, refused, repeated } = this.sender.counts;
    const samples = sent + refused + repeated;
    const now = performance.now();
    const isFew = samples - this.savedSamples < MAX_UNSAVED_SAMPLES;
    if (isFew && now - this.savedAt < MAX_UNSAVED_MS) return false;
    this.savedSamples = samples;
    this.savedAt = now;
    return true;
  }
}
