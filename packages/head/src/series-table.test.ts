import { finishTask } from '@sediment-tsdb/bytes';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { SeriesTable } from './series-table.js';

const labelsOf = (id) => ({ pod: `p${id}`, zone: `z${id % 3}`, __name__: 'up' });

test('under churn every series keeps its slot and postings, and the table does not grow', () => {
  const random = seededRandom(1);
  const table = new SeriesTable(() => {});
  const live = new Map();
  for (let round = 0, next = 0; round < 50; round++) {
    while (live.size < 200) live.set(next, table.resolve(labelsOf(next++)));
    const idle = new Set(
      [...live].filter(() => random.chance(0.6)).map(([id, slot]) => live.delete(id) && slot),
    );
    finishTask(
      table.collect(
        () => (slot) => idle.has(slot),
        () => {},
      ),
    );

    for (const [id, slot] of live) expect(table.resolve(labelsOf(id))).toBe(slot);
    const inZone = [...live].filter(([id]) => id % 3 === 1).map(([, slot]) => slot);
    expect([...table.postings.postings('zone', 'z1')]).toEqual(inZone.sort((a, b) => a - b));
    expect([table.count, table.pairs.valuesOf('pod').size]).toEqual([live.size, live.size]);
  }
  expect([table.slotLimit, table.pairs.limit]).toEqual([200, 204]);
});

test('inherited properties are not labels', () => {
  const table = new SeriesTable(() => {});
  const both = table.resolve({ a: '1', b: '2' });
  const own = table.resolve(Object.assign(Object.create({ a: '1' }), { b: '2' }));
  expect(own).not.toBe(both);
  expect(table.labels(own)).toEqual(['b', '2']);
});
