import type { IndexReader } from '@sediment-tsdb/index';
import { top } from '../top.js';
import type { PairTally } from './pair-tally.js';

export interface Ranked {
  /** A label name, a metric name, or `name=value`. */
  readonly key: string;
  readonly count: number;
}

/** Each list has the greatest count first, and ties in the order of name and value. */
export interface Rankings {
  readonly labelNames: number;
  readonly labelPairs: number;
  /** The labels of all series, counted one by one. */
  readonly postingsEntries: number;
  /** Churn is the time for which series are absent from the block, in lengths of the block. */
  readonly pairsByChurn: readonly Ranked[];
  readonly namesByChurn: readonly Ranked[];
  readonly pairsBySeries: readonly Ranked[];
  readonly namesByValueBytes: readonly Ranked[];
  readonly namesByValues: readonly Ranked[];
  readonly metricsBySeries: readonly Ranked[];
}

interface NameTotals {
  readonly ref: number;
  values: number;
  valueBytes: number;
  absence: number;
}

export function rank(
  index: IndexReader,
  pairs: PairTally,
  duration: number,
  limit: number,
): Rankings {
  const names = totalNames(index, pairs);
  const churn = (absence: number): number => (duration > 0 ? Math.floor(absence / duration) : 0);
  const pairText = (pair: number): string =>
    `${index.symbol(pairs.names[pair])}=${index.symbol(pairs.values[pair])}`;
  // Symbol refs are in the order of their texts.
  const pairOrder = (a: number, b: number): number =>
    pairs.names[a] - pairs.names[b] || pairs.values[a] - pairs.values[b];

  const topPairs = (countOf: (pair: number) => number): number[] =>
    top(pairs.count, limit, (a, b) => countOf(b) - countOf(a) || pairOrder(a, b));
  const rankPairs = (countOf: (pair: number) => number): Ranked[] =>
    topPairs(countOf).map((pair) => ({ key: pairText(pair), count: countOf(pair) }));
  const rankNames = (countOf: (name: NameTotals) => number): Ranked[] =>
    names
      .toSorted((a, b) => countOf(b) - countOf(a) || a.ref - b.ref)
      .slice(0, limit)
      .map((name) => ({ key: index.symbol(name.ref), count: countOf(name) }));

  const metricLabel = names.find(({ ref }) => index.symbol(ref) === '__name__')?.ref;
  const isMetric = (pair: number): boolean => pairs.names[pair] === metricLabel;
  return {
    labelNames: names.length,
    labelPairs: pairs.count,
    postingsEntries: pairs.series.reduce((sum, series) => sum + series, 0),
    pairsByChurn: rankPairs((pair) => churn(pairs.absence[pair])),
    namesByChurn: rankNames((name) => churn(name.absence)),
    pairsBySeries: rankPairs((pair) => pairs.series[pair]),
    namesByValueBytes: rankNames((name) => name.valueBytes),
    namesByValues: rankNames((name) => name.values),
    metricsBySeries: topPairs((pair) => (isMetric(pair) ? pairs.series[pair] : 0))
      .filter(isMetric)
      .map((pair) => ({ key: index.symbol(pairs.values[pair]), count: pairs.series[pair] })),
  };
}

function totalNames(index: IndexReader, pairs: PairTally): NameTotals[] {
  const names = new Map<number, NameTotals>();
  for (const [pair, ref] of pairs.names.entries()) {
    const name = names.get(ref) ?? { ref, values: 0, valueBytes: 0, absence: 0 };
    names.set(ref, name);
    name.values++;
    name.valueBytes += index.symbolBytes(pairs.values[pair]).length;
    name.absence += pairs.absence[pair];
  }
  return [...names.values()];
}
