import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { SealedChunks } from './sealed-chunks.js';

test('series that gain and drop chunks in any order keep their own, oldest first', () => {
  const random = seededRandom(1);
  const chunks = new SealedChunks();
  const models = Array.from({ length: 20 }, () => []);
  for (let time = 0; time < 5000; time++) {
    const slot = random.integer(0, models.length - 1);
    const model = models[slot];
    if (random.chance(0.8)) {
      model.push([time, time + 0.5, 2 ** 40 + time, random.integer(1, 240)]);
      chunks.add(slot, ...model.at(-1));
    } else {
      const before = time - random.integer(0, 200);
      const dropped = model.splice(0, model.filter(([, maxTime]) => maxTime < before).length);
      expect(chunks.dropBefore(slot, before)).toBe(dropped.reduce((sum, c) => sum + c[3], 0));
    }
    const listed = [];
    chunks.list(slot, { sealed: (...chunk) => listed.push(chunk) });
    expect([chunks.firstTime(slot), listed]).toEqual([model[0]?.[0] ?? Infinity, model]);
  }
});
