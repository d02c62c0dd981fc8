import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { SampleBuffer, XorChunkTable } from './index.js';
import { contentOf, decodeAll } from './testing/samples.js';

test('slots that are filled, read and cleared in random order keep their own samples', () => {
  const random = seededRandom(1);
  const below = (limit: number): number => Math.floor(random() * limit);
  const table = new XorChunkTable();
  const models: SampleBuffer[] = [];
  for (let step = 0, time = 0; step < 100_000; step++) {
    if (step % 250 === 0) table.reserve(models.push(new SampleBuffer()));
    const slot = below(models.length);
    const model = models[slot];
    if (below(80) > 0) {
      time += below(below(100) === 0 ? 2 ** 30 : 100) + 1;
      const high = below(2 ** below(33)) | 0;
      const low = (below(2) * below(2 ** 32)) | 0;
      table.append(slot, time, high, low);
      model.pushBits(time, high, low);
      continue;
    }
    const data = table.read(slot);
    expect([table.count(slot), table.byteLength(slot)]).toEqual([model.length, data.length]);
    expect(contentOf(decodeAll([{ encoding: 1, data }]))).toEqual(contentOf(model));
    if (below(2) === 0) {
      table.clear(slot);
      model.truncate(0);
    }
  }
});

test('memory stays flat as chunks are cut again and again', () => {
  const table = new XorChunkTable();
  table.reserve(500);
  const sizes = Array.from({ length: 5 }, () => {
    for (let time = 0; time < 120; time++) {
      for (let slot = 0; slot < 500; slot++) table.append(slot, time, time * 7919, time);
    }
    for (let slot = 0; slot < 500; slot++) table.clear(slot);
    return table.memoryBytes;
  });
  expect(new Set(sizes).size).toBe(1);
});

test('the last value is compared by its bits, and an empty slot has none', () => {
  const table = new XorChunkTable();
  table.reserve(1);
  expect(table.lastValueEquals(0, 0, 0)).toBe(false);
  table.append(0, 1, 0x80000000, 0);
  expect(table.lastValueEquals(0, 0, 0)).toBe(false);
  expect(table.lastValueEquals(0, 0x80000000, 0)).toBe(true);
  expect(table.lastValueEquals(0, 1 << 31, 0)).toBe(true);
});

test('a slot that is full or not reserved refuses a sample', () => {
  const table = new XorChunkTable();
  table.reserve(1);
  expect(() => table.append(1, 0, 0, 0)).toThrow(/not reserved/);
  for (let time = 0; time < 65_535; time++) table.append(0, time, 0, 0);
  expect(() => table.append(0, 65_535, 0, 0)).toThrow(/full/);
  expect(decodeAll([{ encoding: 1, data: table.read(0) }]).length).toBe(65_535);
});
