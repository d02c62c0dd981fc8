import { Field, type Summaries } from './summaries.js';

export const OPERATIONS = ['min', 'max', 'sum', 'count', 'average', 'last', 'rate'] as const;
export type Operation = (typeof OPERATIONS)[number];

/** How an operation is worked out for one series, and then across the series of a group. */
export interface Recipe {
  readonly fields: readonly Field[];
  /** `second` is in the stored unit. A step with nothing to say gives `undefined`. */
  value(steps: Summaries, row: number, second: number): number | undefined;
  combine(a: number, b: number): number;
  /** Whether the result is divided by the count of samples. */
  readonly isMean?: boolean;
}

const add = (a: number, b: number): number => a + b;

export const RECIPES: Readonly<Record<Operation, Recipe>> = {
  min: ofField(Field.min, (a, b) => (b < a || Number.isNaN(a) ? b : a)),
  max: ofField(Field.max, (a, b) => (b > a || Number.isNaN(a) ? b : a)),
  sum: ofField(Field.sum, add),
  count: ofField(Field.count, add),
  average: { ...ofField(Field.sum, add), fields: [Field.sum, Field.count], isMean: true },
  last: { ...ofField(Field.last, add), fields: [Field.last, Field.lastTime] },
  rate: {
    fields: [Field.first, Field.last, Field.resets, Field.lastTime],
    value: rate,
    combine: add,
  },
};

function ofField(field: Field, combine: Recipe['combine']): Recipe {
  return { fields: [field], value: (steps, row) => steps.get(row, field), combine };
}

/** Counts from the sample before the step, so that no increase falls between two steps. */
function rate(steps: Summaries, row: number, second: number): number | undefined {
  const first = steps.get(row, Field.first);
  const before = row > 0 ? steps.get(row - 1, Field.last) : first;
  const since = row > 0 ? steps.get(row - 1, Field.lastTime) : steps.get(row, Field.firstTime);
  const elapsed = steps.get(row, Field.lastTime) - since;
  if (elapsed === 0) return undefined;
  const from = first < before ? 0 : before;
  return (steps.get(row, Field.last) - from + steps.get(row, Field.resets)) / (elapsed / second);
}
