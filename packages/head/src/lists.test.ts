import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Lists } from './lists.js';

test('lists that grow and shrink in any order keep their own numbers', () => {
  const step = fc.tuple(fc.nat(20), fc.nat(90), fc.boolean());
  fc.assert(
    fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
      const lists = new Lists();
      const model = Array.from({ length: 22 }, () => []);
      let next = 0;
      for (const [id, count, grows] of steps) {
        if (grows) {
          for (let i = 0; i < count; i++) lists.push(id, model[id][model[id].push(next++) - 1]);
        } else {
          lists.truncate(id, count % 3);
          model[id].splice(count % 3);
        }
      }
      expect(model.map((_, id) => [...lists.view(id)])).toEqual(model);
    }),
    { seed: 1 },
  );
});

test('the room of emptied lists is used again', () => {
  const lists = new Lists();
  for (let round = 0; round < 10_000; round++) {
    lists.extend(round % 10, 100);
    lists.truncate(round % 10, 0);
  }
  expect(lists.data.length).toBeLessThan(3000);
});
