import type { Random } from '@sediment-tsdb/harness';

/** A copy with a few bytes changed, and now and then cut short. */
export function mutate(message: Uint8Array, random: Random): Uint8Array {
  const copy = message.slice(0, random.chance(0.2) ? random.integer(1, message.length) : undefined);
  for (let changes = random.integer(1, 3); changes > 0; changes--) {
    copy[random.integer(0, copy.length - 1)] = random.pick([
      0,
      1,
      127,
      255,
      random.integer(0, 255),
    ]);
  }
  return copy;
}
