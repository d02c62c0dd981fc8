import { type Random, seededRandom } from '@sediment-tsdb/harness';
import { expect, test, vi } from 'vitest';
import { intersect, subtract, union } from './postings-algebra.js';
import { StoredPostings } from './stored-postings.js';

function store(ids: Uint32Array): StoredPostings {
  const bytes = new DataView(new ArrayBuffer(4 * ids.length));
  for (const [i, id] of ids.entries()) bytes.setUint32(4 * i, id);
  return new StoredPostings(new Uint8Array(bytes.buffer));
}

function randomIds(random: Random, base: number, step: number): Uint32Array {
  const length = random.pick([0, 1, 5, 60, 1500]);
  const ids = Array.from({ length }, () => base + step * random.integer(0, 2000));
  return Uint32Array.from(new Set(ids)).sort();
}

test('union, intersection and difference agree with sets, over all 32 bits', () => {
  const random = seededRandom(1);
  for (let round = 0; round < 1000; round++) {
    const step = random.pick([1, 7, 2_147_000]);
    const base = random.pick([0, 2 ** 32 - 1 - 2000 * step]);
    const candidates = randomIds(random, base, step);
    const arrays = Array.from({ length: random.integer(0, 4) }, () =>
      randomIds(random, base, step),
    );
    const lists = arrays.map((ids) => (random.chance(0.5) ? store(ids) : ids));
    const members = new Set(arrays.flatMap((ids) => [...ids]));
    const inside = candidates.filter((id) => members.has(id));
    const outside = candidates.filter((id) => !members.has(id));
    expect(union(lists).join()).toBe(Uint32Array.from(members).sort().join());
    expect(intersect(candidates.slice(), lists).join()).toBe(inside.join());
    expect(subtract(candidates.slice(), lists).join()).toBe(outside.join());
  }
});

test('a few ids meet a long stored list without decoding it', () => {
  const list = store(new Uint32Array(200_000).map((_, i) => 2 * i));
  const decode = vi.spyOn(list, 'decode');
  const at = vi.spyOn(list, 'at');
  expect([...intersect(Uint32Array.of(3, 4, 300_000, 500_000), [list])]).toEqual([4, 300_000]);
  expect(decode).not.toHaveBeenCalled();
  expect(at.mock.calls.length).toBeLessThan(150);
});
