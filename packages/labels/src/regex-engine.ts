import { createRequire } from 'node:module';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { RE2JS } from 're2js';
import { checkSize, excerpt, LIMITS } from './limits.js';

let engine: typeof RE2JS | undefined;

/** A linear-time test of whether an RE2 pattern matches a whole text. Dot matches a newline. */
export function compileWithEngine(pattern: string): (text: string) => boolean {
  checkSize('the regular expression', pattern, LIMITS.regexBytes);
  const program = compile(pattern);
  if (program.programSize() > LIMITS.regexInstructions) throw tooComplex(pattern);
  return (text) => program.testExact(text);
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
