import { createRequire } from 'node:module';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { RE2JS } from 're2js';
import { checkSize, excerpt, LIMITS } from './limits.js';

const UNICODE_CLASS = /\\[pP]/g;
const IGNORES_CASE = /\(\?[msU]*i/;
const RANGE_END_BEYOND_LATIN_1 = /-(?:\\x\{|[\u0100-\uffff])/g;

let engine: typeof RE2JS | undefined;

/** A linear-time test of whether an RE2 pattern matches a whole text. Dot matches a newline. */
export function compileWithEngine(pattern: string): (text: string) => boolean {
  checkSize('the regular expression', pattern, LIMITS.regexBytes);
  checkClasses(pattern);
  const program = compile(pattern);
  if (program.programSize() > LIMITS.regexInstructions) throw tooComplex(pattern);
  return (text) => program.testExact(text);
}

/** These are one instruction each, but the engine builds them code point by code point. */
function checkClasses(pattern: string): void {
  const named = pattern.match(UNICODE_CLASS)?.length ?? 0;
  const folded = IGNORES_CASE.test(pattern) ? pattern.match(RANGE_END_BEYOND_LATIN_1) : null;
  if (named + (folded?.length ?? 0) <= LIMITS.regexUnicodeClasses) return;
  throw new TsdbError(
    'LIMIT_EXCEEDED',
    `the regular expression ${excerpt(pattern)} has more than the limit of ` +
      `${LIMITS.regexUnicodeClasses} Unicode classes and ranges that ignore case`,
  );
}

function compile(pattern: string): RE2JS {
  // Most programs never need the engine, and loading it takes longer than most queries.
  engine ??= createRequire(import.meta.url)('re2js').RE2JS as typeof RE2JS;
  try {
    return engine.compile(pattern, engine.DOTALL);
  } catch (cause) {
    const message = (cause as Error).message.replace('error parsing regexp: ', '');
    if (cause instanceof RangeError || /^expression (too large|nests too deeply)/.test(message)) {
      throw tooComplex(pattern);
    }
    throw new TsdbError(
      'INVALID_SELECTOR',
      `${excerpt(pattern)} is not an RE2 regular expression: ${message.slice(0, 120)}`,
      { cause },
    );
  }
}

function tooComplex(pattern: string): TsdbError {
  return new TsdbError(
    'LIMIT_EXCEEDED',
    `the regular expression ${excerpt(pattern)} nests too deeply or needs more than ` +
      `${LIMITS.regexInstructions} instructions; use fewer groups or counted repeats`,
  );
}
