import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sortByKeys } from './label-order.js';

test('lists sort by the rank of each key in turn, and a prefix comes first', () => {
  const ranks = Uint32Array.of(2, 0, 3, 1);
  fc.assert(
    fc.property(
      fc.array(fc.array(fc.nat(3), { maxLength: 5 }), { maxLength: 300, size: 'max' }),
      (sets) => {
        const lists = {
          data: Uint32Array.from(sets.flat()),
          start: (id) => sets.slice(0, id).flat().length,
          length: (id) => sets[id].length,
        };
        const ids = Uint32Array.from(sets.keys());
        sortByKeys(ids, lists, ranks);
        const spell = (set) => set.map((key) => ranks[key]).join('');
        expect([...ids].map((id) => spell(sets[id]))).toEqual(sets.map(spell).sort());
        expect(new Set(ids).size).toBe(sets.length);
      },
    ),
    { seed: 1, numRuns: 30 },
  );
});
