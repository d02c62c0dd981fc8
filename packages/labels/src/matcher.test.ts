import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseGlobs } from './glob-parser.js';
import { LIMITS, Matcher, type MatchOperator, matchesAll } from './index.js';
import { compileWithEngine } from './regex-engine.js';

const regex = (pattern: string): Matcher => new Matcher('label', '=~', pattern);
const failure = (code: string): Error => expect.objectContaining({ code });

describe('a regular expression', () => {
  test.each([
    ['.*\\|(foo)\\|.*', '|foo-bar|', false],
    ['.*\\|(foo)\\|.*', 'a|foo|b', true],
    ['.*', 'two\nlines', true],
    ['a.b', 'a\nb', true],
    ['.+', '', false],
    ['api', 'api-7', false],
    ['a|b', 'ab', false],
    ['\\d+', '12\n', false],
    ['api-.*-7', 'api-7', false],
    ['api-.*-7', 'api--7', true],
    ['.+.+', '😀', false],
    ['.', '😀', true],
    ['(?i)k', '\u212a', true],
    ['[[:alpha:]]+\\pN', 'abc٣', true],
    ['\\Qa.b\\E', 'a.b', true],
    ['(?P<name>a)|b', 'b', true],
    ['(?-s:.*)', '\n', false],
  ])('%j against %j is %s', (pattern, text, expected) => {
    expect(regex(pattern).matches(text)).toBe(expected);
    expect(new Matcher('label', '!~', pattern).matches(text)).toBe(!expected);
  });

  test.each(['(', 'a)', ')(', '*', 'a**', '[z-a]', '(a)\\1', '(?=a)', '(?<=a)b', 'a\\'])(
    '%j is refused',
    (pattern) => expect(() => regex(pattern)).toThrow(failure('INVALID_SELECTOR')),
  );

  test('that would make a backtracking engine run for ever ends', () => {
    expect(regex('(a+)+b').matches('a'.repeat(10_000))).toBe(false);
    expect(regex(`${'.*a'.repeat(12)}.*b.*`).matches('a'.repeat(10_000))).toBe(false);
  });

  test.each([
    ['length', `\\d${'a'.repeat(LIMITS.regexBytes)}`],
    ['program', 'a{1000}'.repeat(101)],
    ['nesting', `${'('.repeat(20_000)}${')'.repeat(20_000)}`],
    ['classes', '\\pL'.repeat(1000)],
    ['folded ranges', `(?i)${'[\\x{100}-\\x{1e900}]'.repeat(1000)}`],
  ])('is limited in its %s', (_, pattern) => {
    expect(() => regex(pattern)).toThrow(failure('LIMIT_EXCEEDED'));
  });

  test('that lists hosts may be longer than the engine allows', () => {
    const hosts = Array.from({ length: 10_000 }, (_, i) => `10.0.${i >> 8}.${i & 255}:9100`);
    const pattern = `^(${hosts.join('|').replaceAll('.', '\\.')})$`;
    expect(regex(pattern).literals).toEqual(hosts);
  });
});

describe('shortcuts', () => {
  test('give an index lists and prefixes', () => {
    expect(regex('(?:us|eu)-[1-2]|a|a').literals).toEqual(['us-1', 'us-2', 'eu-1', 'eu-2', 'a']);
    expect(regex('https?').literals).toEqual(['https', 'http']);
    expect(regex('api-.*-7|api-gateway')).toMatchObject({ literals: undefined, prefix: 'api-' });
    expect(regex('node_cpu\\d+').prefix).toBe('node_cp');
    expect(regex('😀.*|😁.*').prefix).toBe('');
    expect(['.*', '(.+)', '.*a'].map((p) => regex(p).isWildcard)).toEqual([true, true, false]);
  });

  const tokens = 'a a b ab - 😀 😁 \n .* .* .+ | | \\. \\| [ab] [a-b.] ? ^ $'.split(' ');
  const rareTokens = '. * + ( ) (?: (?i) [ ] [^a] [b-a] {2} { } \\ \\d \\Q \\E'.split(' ');
  const { pattern } = fc.letrec<{ pattern: string; piece: string }>((tie) => ({
    pattern: fc.array(tie('piece'), { maxLength: 5 }).map((pieces) => pieces.join('')),
    piece: fc.oneof(
      { maxDepth: 3 },
      { arbitrary: fc.constantFrom(...tokens), weight: 12 },
      { arbitrary: fc.constantFrom(...rareTokens), weight: 1 },
      { arbitrary: tie('pattern').map((inner) => `(${inner})`), weight: 2 },
    ),
  }));
  const letters = ['', 'a', 'b', '-', '.', '|', '\n', '😀', 'A'];
  const texts = [
    ...new Set(letters.flatMap((a) => letters.flatMap((b) => letters.map((c) => a + b + c)))),
  ];
  const longer = fc.array(fc.string({ unit: fc.constantFrom(...letters), maxLength: 8 }));

  test('agree with the plain engine, and so do their hints', () => {
    let shortcuts = 0;
    const property = fc.property(pattern, longer, (source, more) => {
      let engine: (text: string) => boolean;
      try {
        engine = compileWithEngine(source);
      } catch {
        expect(() => regex(source)).toThrow(failure('INVALID_SELECTOR'));
        return;
      }
      if (parseGlobs(source) !== undefined) shortcuts++;
      const matcher = regex(source);
      const { literals, prefix, isWildcard } = matcher;
      const disagreements = [...texts, ...more, ...(literals ?? [])].filter((text) => {
        const expected = engine(text);
        if (matcher.matches(text) !== expected) return true;
        if (literals !== undefined && literals.includes(text) !== expected) return true;
        return expected ? !text.startsWith(prefix) : isWildcard && text !== '';
      });
      expect(disagreements).toEqual([]);
    });
    fc.assert(property, { seed: 1, numRuns: 4000 });
    expect(shortcuts).toBeGreaterThan(2000);
  });
});

test('a missing label counts as the empty string', () => {
  const selects = (operator: MatchOperator, value: string): boolean =>
    matchesAll(
      [new Matcher('job', '=', 'api'), new Matcher('zone', operator, value)],
      ['job', 'api'],
    );
  expect([selects('=', ''), selects('!=', 'a'), selects('=~', 'a|')]).toEqual([true, true, true]);
  expect([selects('=', 'a'), selects('!=', ''), selects('!~', '.*')]).toEqual([
    false,
    false,
    false,
  ]);
});

test('an unknown operator or half a surrogate pair is refused', () => {
  expect(() => new Matcher('a', '==' as MatchOperator, 'b')).toThrow(failure('INVALID_SELECTOR'));
  expect(() => regex('.*\ud83d.*')).toThrow(failure('INVALID_SELECTOR'));
});
