import { type Matcher, parseSelector } from '@sediment-tsdb/labels';

/** A selector such as `cpu_usage{host=~"a|b"}`, or several, of which a series must match any. */
export type Selector = string | readonly string[];

const MAX_REMEMBERED = 256;
const MAX_REMEMBERED_LENGTH = 4096;

/** Dashboards repeat themselves, and compiling a regular expression costs more than most queries. */
const remembered = new Map<string, readonly Matcher[]>();

/** The matchers of each selector. An empty list of selectors matches nothing. */
export function parseSelectors(selector: Selector): (readonly Matcher[])[] {
  const texts: readonly string[] = Array.isArray(selector) ? selector : [selector];
  return texts.map((text) => {
    const known = remembered.get(text);
    if (known !== undefined) return known;
    const matchers = parseSelector(text);
    if (remembered.size >= MAX_REMEMBERED) remembered.clear();
    if (text.length <= MAX_REMEMBERED_LENGTH) remembered.set(text, matchers);
    return matchers;
  });
}
