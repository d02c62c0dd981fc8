import { TsdbError } from '@sediment-tsdb/bytes';
import { checkSize, LIMITS } from './limits.js';
import { Matcher, type MatchOperator } from './matcher.js';
import { SelectorScanner } from './selector-scanner.js';

const METRIC_LABEL = '__name__';
const METRIC_NAME = /[a-zA-Z_:][\w:.]*/y;
const LABEL_NAME = /[a-zA-Z_][\w.]*/y;
const OPERATOR = /=~|!~|!=|=/y;

/**
 * Parses a PromQL series selector.
 *
 *   selector = metric | metric? "{" (item ("," item)* ","?)? "}"
 *   item     = (name | string) ("=" | "!=" | "=~" | "!~") string | string
 *
 * A string on its own is the metric name. Beyond PromQL, bare names may hold dots, and a selector
 * may match every series: `{}` gives no matchers.
 */
export function parseSelector(text: string): Matcher[] {
  if (typeof text !== 'string') {
    throw new TsdbError('INVALID_SELECTOR', `a selector must be a string, such as 'up{job="api"}'`);
  }
  checkSize('the selector', text, LIMITS.selectorBytes);
  const scanner = new SelectorScanner(text);
  const metric = scanner.token(METRIC_NAME);
  const matchers = metric === undefined ? [] : [new Matcher(METRIC_LABEL, '=', metric)];
  if (scanner.accept('{')) {
    parseItems(scanner, matchers);
    if (!scanner.isDone) throw scanner.expected('the end of the selector');
  } else if (metric === undefined) {
    throw scanner.expected('a metric name or "{"');
  } else if (!scanner.isDone) {
    throw scanner.expected('"{" or the end (write an unusual metric name as {"my-metric"})');
  }
  return matchers;
}

function parseItems(scanner: SelectorScanner, matchers: Matcher[]): void {
  const hasMetric = matchers.length > 0;
  while (!scanner.accept('}')) {
    const start = scanner.position;
    if (matchers.length === LIMITS.matchersPerSelector) {
      const reason = `more than the limit of ${LIMITS.matchersPerSelector} matchers`;
      throw scanner.error(reason, start, 'LIMIT_EXCEEDED');
    }
    const matcher = parseItem(scanner);
    if (hasMetric && matcher.name === METRIC_LABEL) {
      throw scanner.error('the metric name is given twice', start);
    }
    matchers.push(matcher);
    if (scanner.accept('}')) return;
    if (!scanner.accept(',')) throw scanner.expected('"," or "}"');
  }
}

function parseItem(scanner: SelectorScanner): Matcher {
  const start = scanner.position;
  const quoted = scanner.string();
  const name = quoted ?? scanner.token(LABEL_NAME);
  if (name === undefined) throw scanner.expected('a label name or "}"');
  const operator = scanner.token(OPERATOR) as MatchOperator | undefined;
  if (operator === undefined && quoted === undefined) throw scanner.expected('=, !=, =~ or !~');
  const valueStart = operator === undefined ? start : scanner.position;
  const value = operator === undefined ? name : scanner.string();
  if (value === undefined) throw scanner.expected('a value in quotes');
  try {
    return new Matcher(operator === undefined ? METRIC_LABEL : name, operator ?? '=', value);
  } catch (error) {
    throw error instanceof TsdbError ? scanner.error(error.reason, valueStart, error.code) : error;
  }
}
