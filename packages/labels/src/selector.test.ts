import { hasCode } from '@sediment-tsdb/bytes';
import { seededRandom } from '@sediment-tsdb/harness';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatLabels, LIMITS, parseSelector } from './index.js';

const VALID = [
  ['up', '__name__="up"'],
  ['job:rate5m{}', '__name__="job:rate5m"'],
  ['{}', ''],
  ['{a=""}', 'a=""'],
  [' up { a = "1" , b != \'2\' , c =~ `\\d` , } ', '__name__="up" a="1" b!="2" c=~"\\\\d"'],
  ['http.requests{service.name!~"a"}', '__name__="http.requests" "service.name"!~"a"'],
  ['{"température °C", \'pièce\'="salon"}', '__name__="température °C" "pièce"="salon"'],
  ['# all\nup{ # of\n a="#" } # them', '__name__="up" a="#"'],
  ['{a="\\t\\"\\x41\\101\\u00e9\\U0001F600\\xc3\\xa9"}', 'a="\\t\\"AAé😀é"'],
  ["{a='\"\\''}", 'a="\\"\'"'],
  ['{a=`two\nlines`}', 'a="two\\nlines"'],
  ['{__proto__="x", on="y"}', '__proto__="x" on="y"'],
];

test.each(VALID)('%j parses', (selector, expected) => {
  expect(parseSelector(selector).join(' ')).toBe(expected);
});

test.each([
  ['', 'column 1: expected a metric name'],
  ['my-metric', 'column 3: expected "{" or the end'],
  ['up{job=api}', 'column 8: expected a value in quotes, found "a"'],
  ['up{job=="a"}', 'column 8: expected a value'],
  ['up{job}', 'column 7: expected =, !=, =~ or !~'],
  ['up{a="😀" b="2"}', 'column 10: expected "," or "}"'],
  ['up{a="1"', 'column 9: expected "," or "}", found the end'],
  ['up{,}', 'column 4: expected a label name'],
  ['up{a="1}', 'column 6: this string has no closing "'],
  ['up{a="1\n"}', 'column 6: this string has no closing "'],
  ['up{a=~"\\d"}', 'column 8: unknown escape'],
  ['up{a="\\ud800"}', 'column 7: this escape is not a Unicode character'],
  ['up{a="\\xff"}', 'column 7: these bytes are not UTF-8'],
  ['up{\n  a=~"("}', 'line 2, column 6: "(" is not an RE2 regular expression'],
  ['up{"down"}', 'column 4: the metric name is given twice'],
  ['up{}[5m]', 'column 5: expected the end'],
])('%j is refused with its place', (selector, message) => {
  expect(() => parseSelector(selector)).toThrow(
    expect.objectContaining({
      code: 'INVALID_SELECTOR',
      message: expect.stringContaining(message),
    }),
  );
});

test('a selector is limited in size and in matchers', () => {
  const tooLarge = expect.objectContaining({ code: 'LIMIT_EXCEEDED' });
  expect(() => parseSelector(`{a="${'x'.repeat(LIMITS.selectorBytes)}"}`)).toThrow(tooLarge);
  expect(parseSelector(`{${'a="b",'.repeat(LIMITS.matchersPerSelector)}}`)).toHaveLength(2048);
  expect(() => parseSelector(`{${'a="b",'.repeat(2049)}}`)).toThrow(tooLarge);
  expect(parseSelector(`${'#\n'.repeat(500_000)}up`)).toHaveLength(1);
});

test('formatted labels parse back to themselves', () => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii' }));
  const property = fc.property(text, text, (name, value) => {
    expect(parseSelector(formatLabels([name, value]))).toMatchObject([{ name, value }]);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a mutated selector parses or gives a typed error', () => {
  const random = seededRandom(1);
  const insertions = [...'{}"\'`\\,=~!#\n.*()[|xu0', '\ud83d', '\0', ''];
  let parsed = 0;
  for (let round = 0; round < 10_000; round++) {
    let text = random.pick(VALID)[0];
    for (let edits = random.integer(1, 3); edits > 0; edits--) {
      const at = random.integer(0, text.length);
      text = text.slice(0, at) + random.pick(insertions) + text.slice(at + random.integer(0, 2));
    }
    let printed: string;
    try {
      printed = parseSelector(text).join();
    } catch (error) {
      if (!hasCode(error, 'INVALID_SELECTOR')) throw error;
      continue;
    }
    expect(parseSelector(`{${printed}}`).join()).toBe(printed);
    parsed++;
  }
  expect(parsed).toBeGreaterThan(500);
});
