import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NO_ENTRY, RefCache } from './ref-cache.js';

/** Looks a key up as a write does, and remembers `ref` for it if it is new. */
function visit(
  cache: RefCache,
  key: Uint8Array,
  ref: number,
  previous = NO_ENTRY,
): number | undefined {
  const view = new DataView(Uint8Array.of(9, ...key, 9).buffer);
  const found = cache.find(view, 1, 1 + key.length, previous);
  if (found !== NO_ENTRY) return cache.ref(found);
  const added = cache.add(view, 1, 1 + key.length);
  if (added !== NO_ENTRY) cache.set(added, ref, 0);
  return undefined;
}

function hitsOfRound(cache: RefCache, first: number, count: number): number {
  const ids = Array.from({ length: count }, (_, i) => first + i);
  return ids.filter((id) => visit(cache, Buffer.from(`series-${id}`), id) === id).length;
}

test('it agrees with a map, whatever the guess', () => {
  const key = fc.uint8Array({ minLength: 1, maxLength: 9, max: 1 });
  const visits = fc.array(fc.tuple(key, fc.integer({ min: -1, max: 300 })), {
    size: 'max',
    maxLength: 400,
  });
  const property = fc.property(visits, (list) => {
    const cache = new RefCache();
    const model = new Map<string, number>();
    return list.every(([bytes, previous], ref) => {
      const expected = model.get(bytes.join());
      model.set(bytes.join(), expected ?? ref);
      return visit(cache, bytes, ref, previous) === expected;
    });
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('with more series than fit, those that do keep hitting', () => {
  const cache = new RefCache(43 * 600);
  expect([1, 2, 3].map(() => hitsOfRound(cache, 1000, 1000))).toEqual([0, 600, 600]);
  expect(cache.count).toBe(600);
});

test('a full cache gives way to series that have replaced its own', () => {
  const cache = new RefCache(43 * 600);
  hitsOfRound(cache, 1000, 600);
  const rounds = Array.from({ length: 7 }, () => hitsOfRound(cache, 2000, 600));
  expect([rounds[0], rounds[6]]).toEqual([0, 600]);
});
