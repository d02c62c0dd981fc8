import type { LogEntry } from './record-content.js';

/** A series that went idle and returned is in the log under several refs. The first stands for all. */
export class SeriesAliases {
  private readonly firstRefs = new Map<string, number>();
  private readonly aliases = new Map<number, number>();

  learn(entries: readonly LogEntry[]): void {
    for (const { kind, ref, labels } of entries) {
      if (kind !== 'series') continue;
      const key = JSON.stringify(labels);
      const first = this.firstRefs.get(key);
      if (first === undefined) this.firstRefs.set(key, ref);
      else this.aliases.set(ref, first);
    }
  }

  resolve(ref: number): number {
    return this.aliases.get(ref) ?? ref;
  }
}
