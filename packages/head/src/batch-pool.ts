import { type AdmissionRules, Batch } from './batch.js';
import type { HeadState } from './head-state.js';

/** A larger batch is not worth its memory between commits. */
const MAX_KEPT_SAMPLES = 2 ** 21;

/** Hands out batches, and knows which series the uncommitted ones count on. */
export class BatchPool {
  private readonly state: HeadState;
  private readonly rules: AdmissionRules;
  /** Weak, because an appender may be dropped with neither a commit nor a rollback. */
  private readonly all = new Set<WeakRef<Batch>>();
  private readonly forgetter = new FinalizationRegistry<WeakRef<Batch>>((ref) =>
    this.all.delete(ref),
  );
  private spare: Batch | undefined;
  private lastId = 0;

  constructor(state: HeadState, rules: AdmissionRules) {
    this.state = state;
    this.rules = rules;
  }

  take(): Batch {
    const batch = this.spare ?? this.create();
    this.spare = undefined;
    batch.reset();
    return batch;
  }

  giveBack(batch: Batch): void {
    if (batch.samples.length <= MAX_KEPT_SAMPLES) this.spare = batch;
    batch.reset();
  }

  pendingSlots(): Set<number> {
    return new Set([...this.all].flatMap((ref) => [...(ref.deref()?.allSlots() ?? [])]));
  }

  private create(): Batch {
    const batch = new Batch(this.state, this.rules, ++this.lastId);
    const ref = new WeakRef(batch);
    this.all.add(ref);
    this.forgetter.register(batch, ref);
    return batch;
  }
}
