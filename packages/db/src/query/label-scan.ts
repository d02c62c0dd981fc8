import { compareUtf8 } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { labelValue, Matcher } from '@sediment-tsdb/labels';
import type { SharedBlock } from '../block-set.js';
import { currentExpiries, type Store } from '../store.js';
import { Query, sourcesFor } from './query.js';

/**
 * The values of label `name`, or with no name the label names, of the matching series: sorted, and
 * found without reading a chunk. A source that the query sees whole answers from its own table.
 */
export function scanLabels(
  store: Store,
  name: string | undefined,
  selectors: readonly (readonly Matcher[])[],
  range: Interval,
): string[] {
  const expiries = currentExpiries(store);
  const from = Math.max(range.minTime, ...expiries.map(({ before }) => before));
  const matchesEverything = selectors.some((matchers) => matchers.length === 0);
  const seesAll = (minTime: number, maxTime: number): boolean =>
    matchesEverything && minTime >= from && maxTime <= range.maxTime;
  const isWhole = ({ block }: SharedBlock): boolean =>
    !block.hasDeletions && seesAll(block.meta.minTime, block.meta.maxTime - 1);

  const found = new Set<string>();
  const addAll = (texts: readonly string[]): void => {
    for (const text of texts) found.add(text);
  };
  const { blocks } = sourcesFor(store, range);
  for (const { block } of blocks.filter(isWhole)) {
    addAll(name === undefined ? block.labelNames() : block.labelValues(name));
  }
  const { minTime, maxTime } = store.head.status();
  const headIndex = seesAll(minTime, maxTime) ? store.head.labelIndex() : undefined;
  if (headIndex !== undefined)
    addAll(name === undefined ? headIndex.names() : headIndex.values(name));

  const rest = {
    blocks: blocks.filter((shared) => !isWhole(shared)),
    head: headIndex === undefined,
  };
  const hasLabel = name === undefined ? [] : [new Matcher(name, '!=', '')];
  const narrowed = selectors.map((matchers) => [...matchers, ...hasLabel]);
  const query = new Query(store, rest, narrowed, { range, expiries, reads: 'labels' });
  try {
    while (query.advance()) {
      if (name === undefined) addAll(query.labels.filter((_, i) => i % 2 === 0));
      else found.add(labelValue(query.labels, name));
    }
  } finally {
    query.close();
  }
  return [...found].sort(compareUtf8);
}
