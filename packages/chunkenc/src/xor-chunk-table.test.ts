import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { SampleBuffer, XorChunkTable } from './index.js';
import { contentOf, decodeAll } from './testing/samples.js';

test('slots that are filled, read and cleared in random order keep their own samples', () => {
  const random = seededRandom(1);
  const below = (limit: number): number => Math.floor(random() * limit);
  const table = new XorChunkTable();
  const models: SampleBuffer[] = [];
  for (let round = 0, time = 0; round < 1000; round++) {
    if (round % 4 === 0) table.reserve(models.push(new SampleBuffer()));
    const batch = new SampleBuffer();
    const slots = Int32Array.from({ length: below(600) }, () => below(models.length + 1) - 1);
    for (const slot of slots) {
      time += below(below(100) === 0 ? 2 ** 30 : 100) + 1;
      batch.pushBits(time, below(2 ** below(33)) | 0, (below(2) * below(2 ** 32)) | 0);
      models[slot]?.pushFrom(batch, batch.length - 1);
    }
    table.append(batch, 0, batch.length, slots);

    const slot = below(models.length);
    const data = table.read(slot);
    expect(table.count(slot)).toBe(models[slot].length);
    expect(contentOf(decodeAll([{ encoding: 1, data }]))).toEqual(contentOf(models[slot]));
    if (below(2) === 0) {
      table.clear(slot);
      models[slot].truncate(0);
    }
  }
});

test('memory stays flat as chunks are cut again and again', () => {
  const table = new XorChunkTable();
  table.reserve(500);
  const slots = Int32Array.from({ length: 500 * 120 }, (_, i) => i % 500);
  const batch = new SampleBuffer();
  for (let i = 0; i < slots.length; i++) batch.pushBits(i, i * 7919, i);
  const sizes = Array.from({ length: 5 }, () => {
    table.append(batch, 0, batch.length, slots);
    for (let slot = 0; slot < 500; slot++) table.clear(slot);
    return table.memoryBytes;
  });
  expect(new Set(sizes).size).toBe(1);
});
