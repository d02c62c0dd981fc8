/// <reference lib="es2024.string" />
import { TsdbError } from '@sediment-tsdb/bytes';
import { type LabelList, labelValue } from './label-list.js';
import { checkSize, excerpt, LIMITS } from './limits.js';
import { literalPattern, regexPattern } from './pattern.js';
import { quote, quoteName } from './quote.js';

export type MatchOperator = '=' | '!=' | '=~' | '!~';

const OPERATORS: readonly string[] = ['=', '!=', '=~', '!~'];

/**
 * A condition on one label, with Prometheus's meaning. A missing label counts as the empty string.
 * A regular expression is RE2, must match the whole value, and its dot matches a newline.
 *
 * `literals`, `prefix` and `isWildcard` are hints for an index. They describe the texts that
 * `value` stands for, before `!=` or `!~` turns the answer round.
 */
export class Matcher {
  readonly name: string;
  readonly operator: MatchOperator;
  readonly value: string;
  readonly isNegated: boolean;
  /** Every text that `value` stands for, each once, if they are a known list. */
  readonly literals: readonly string[] | undefined;
  /** What every text that `value` stands for starts with. */
  readonly prefix: string;
  /** Whether `value` is known to stand for every text that is not empty, as `.*` and `.+` do. */
  readonly isWildcard: boolean;
  readonly #test: (text: string) => boolean;

  constructor(name: string, operator: MatchOperator, value: string) {
    if (typeof name !== 'string' || typeof value !== 'string' || !OPERATORS.includes(operator)) {
      throw new TsdbError(
        'INVALID_SELECTOR',
        'a matcher takes a label name, one of =, !=, =~ and !~, and a value, all as strings',
      );
    }
    checkSize('the label name', name, LIMITS.labelNameBytes);
    checkSize('the matcher value', value, LIMITS.selectorBytes);
    if (!name.isWellFormed() || !value.isWellFormed()) {
      throw new TsdbError(
        'INVALID_SELECTOR',
        `the matcher for ${excerpt(name)} holds half a surrogate pair`,
      );
    }
    const pattern = operator.endsWith('~') ? regexPattern(value) : literalPattern(value);
    this.name = name;
    this.operator = operator;
    this.value = value;
    this.isNegated = operator.startsWith('!');
    this.literals = pattern.literals;
    this.prefix = pattern.prefix;
    this.isWildcard = pattern.isWildcard;
    this.#test = pattern.test;
  }

  matches(text: string): boolean {
    return this.#test(text) !== this.isNegated;
  }

  /** The matcher as it is written between the braces of a selector. */
  toString(): string {
    return `${quoteName(this.name)}${this.operator}${quote(this.value)}`;
  }
}

export function matchesAll(matchers: readonly Matcher[], list: LabelList): boolean {
  for (const matcher of matchers) {
    if (!matcher.matches(labelValue(list, matcher.name))) return false;
  }
  return true;
}
