import type { Matcher } from '@sediment-tsdb/labels';
import { intersect, subtract, totalLength, union } from './postings-algebra.js';
import type { Postings } from './stored-postings.js';

/** An inverted index. Ids are ascending in every list, and lists may be borrowed views. */
export interface PostingsSource<List extends Postings = Uint32Array> {
  allPostings(): List;
  /** Empty if no series has the label. */
  postings(name: string, value: string): List;
  /** Lists that together hold the series whose value passes. Only values with `prefix` can pass. */
  postingsWhere(name: string, test: (value: string) => boolean, prefix: string): List[];
  /**
   * About how many values `postingsWhere` would test. With this and `seriesValue`, a few
   * candidates are tested one by one instead of scanning a label that has many values.
   */
  scanLength?(name: string, prefix: string): number;
  /** The value of one label of a series, or `''`. */
  seriesValue?(id: number, name: string): string;
}

/** The series that a matcher needs, or that it rules out. */
interface Term {
  readonly lists: readonly Postings[];
  readonly size: number;
  readonly isRequired: boolean;
}

/** Reading the labels of one series costs about as much as testing this many values. */
const VALUES_PER_SERIES_READ = 8;

/** The ids of the series that satisfy every matcher: ascending, and owned by the caller. */
export function selectPostings(
  source: PostingsSource<Postings>,
  matchers: readonly Matcher[],
): Uint32Array {
  const terms: Term[] = [];
  const deferred: Matcher[] = [];
  let smallest: Term | undefined;
  for (const { matcher, scanLength } of cheapestFirst(source, matchers)) {
    if (smallest !== undefined && isCheaperBySeries(source, smallest.size, scanLength)) {
      deferred.push(matcher);
      continue;
    }
    const term = resolve(source, matcher);
    if (term.isRequired && term.size === 0) return new Uint32Array(0);
    if (term.isRequired && term.size < (smallest?.size ?? Infinity)) smallest = term;
    if (term.size > 0) terms.push(term);
  }
  const everything = smallest?.lists ?? [source.allPostings()];
  let ids = union(everything);
  const capacity = ids.length;
  terms.sort((a, b) => Number(b.isRequired) - Number(a.isRequired) || a.size - b.size);
  for (const term of terms) {
    if (term !== smallest) ids = (term.isRequired ? intersect : subtract)(ids, term.lists);
  }
  for (const matcher of deferred) {
    ids = ids.filter((id) => matcher.matches(source.seriesValue?.(id, matcher.name) ?? ''));
  }
  // A query may hold its result for long, and a small view would pin the whole array.
  return 2 * ids.length < capacity ? ids.slice() : ids;
}

function cheapestFirst(
  source: PostingsSource<Postings>,
  matchers: readonly Matcher[],
): { matcher: Matcher; scanLength: number }[] {
  const plan = matchers.map((matcher) => {
    const { literals, prefix } = decidingValues(matcher);
    const scanLength = literals?.length ?? source.scanLength?.(matcher.name, prefix) ?? 2 ** 32;
    return { matcher, scanLength };
  });
  return plan.sort((a, b) => a.scanLength - b.scanLength);
}

function isCheaperBySeries(
  source: PostingsSource<Postings>,
  seriesCount: number,
  scanLength: number,
): boolean {
  if (source.seriesValue === undefined || source.scanLength === undefined) return false;
  return seriesCount * VALUES_PER_SERIES_READ < scanLength;
}

/**
 * Series without a label are in none of its lists. So a matcher is settled by the values for which
 * it answers otherwise than for `''`: it needs one of them, or it rules them all out.
 */
function decidingValues(matcher: Matcher): Pick<Matcher, 'literals' | 'prefix'> {
  const patternHoldsEmpty = matcher.matches('') !== matcher.isNegated;
  if (!patternHoldsEmpty) return matcher;
  return { literals: matcher.isWildcard ? [] : undefined, prefix: '' };
}

function resolve(source: PostingsSource<Postings>, matcher: Matcher): Term {
  const isRequired = !matcher.matches('');
  const { literals, prefix } = decidingValues(matcher);
  let lists: Postings[];
  // The empty name is no label: an index keeps the list of all series under it.
  if (matcher.name === '') {
    lists = [];
  } else if (literals !== undefined) {
    lists = literals.map((value) => source.postings(matcher.name, value));
  } else {
    const test = (value: string): boolean => matcher.matches(value) === isRequired;
    lists = source.postingsWhere(matcher.name, test, prefix);
  }
  return { lists, size: totalLength(lists), isRequired };
}
