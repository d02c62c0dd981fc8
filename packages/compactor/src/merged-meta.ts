import { type BlockMeta, type MetaTemplate, OUT_OF_ORDER_HINT } from '@sediment-tsdb/block';

type Fields = Record<string, unknown>;

/**
 * The meta.json of the block that replaces `inputs`, which are oldest first. Keys of other systems
 * survive, and where the inputs disagree on one, the newest wins.
 */
export function mergedMeta(inputs: readonly BlockMeta[]): MetaTemplate {
  const inherited = inputs.reduce<Fields>(overlay, {});
  const { failed: _failed, deletable: _deletable, ...compaction } = inherited.compaction as Fields;
  const hints = mergedHints(inputs);
  const sources = inputs.flatMap((meta) => meta.compaction.sources ?? [meta.ulid]);
  // Mimir and some releases of Prometheus state the out-of-order hint a second time.
  if (inherited.out_of_order) inherited.out_of_order = inputs.every((meta) => meta.out_of_order);
  delete compaction.hints;
  return {
    ...inherited,
    minTime: inputs[0].minTime,
    maxTime: inputs.reduce((latest, meta) => Math.max(latest, meta.maxTime), -Infinity),
    compaction: {
      ...compaction,
      level: inputs.reduce((highest, meta) => Math.max(highest, meta.compaction.level), 0) + 1,
      sources: [...new Set(sources)].sort(),
      parents: inputs.map(({ ulid, minTime, maxTime }) => ({ ulid, minTime, maxTime })),
      ...(hints.length > 0 && { hints }),
    },
  };
}

/** One in-order input makes the result in-order, but one partial input makes it partial. */
function mergedHints(inputs: readonly BlockMeta[]): string[] {
  const lists = inputs.map((meta) => meta.compaction.hints ?? []);
  const isLate = lists.every((hints) => hints.includes(OUT_OF_ORDER_HINT));
  return [...new Set(lists.flat())].filter((hint) => isLate || hint !== OUT_OF_ORDER_HINT).sort();
}

function overlay(under: Fields, over: Fields): Fields {
  // A map, because a key may be named __proto__.
  const fields = new Map(Object.entries(under));
  for (const [key, value] of Object.entries(over)) {
    const earlier = fields.get(key);
    fields.set(key, isFields(earlier) && isFields(value) ? overlay(earlier, value) : value);
  }
  return Object.fromEntries(fields);
}

function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
