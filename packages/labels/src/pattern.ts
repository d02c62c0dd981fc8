import { type Glob, matchesGlob } from './glob.js';
import { parseGlobs } from './glob-parser.js';
import { compileWithEngine } from './regex-engine.js';

/** A set of texts, with what an index can use to avoid testing each of its label values. */
export interface Pattern {
  readonly test: (text: string) => boolean;
  /** Every text in the set, if the set is a known list. */
  readonly literals: readonly string[] | undefined;
  /** What every text in the set starts with. */
  readonly prefix: string;
  /** Whether the set is known to hold every text that is not empty. */
  readonly isWildcard: boolean;
}

export function literalPattern(literal: string): Pattern {
  const test = (text: string): boolean => text === literal;
  return { test, literals: [literal], prefix: literal, isWildcard: false };
}

/** The texts that an RE2 pattern matches from end to end. */
export function regexPattern(source: string): Pattern {
  const globs = parseGlobs(source);
  if (globs !== undefined) return globPattern(globs);
  const test = compileWithEngine(source);
  return { test, literals: undefined, prefix: leadingLiteral(source), isWildcard: false };
}

function globPattern(globs: readonly Glob[]): Pattern {
  const exact = new Set<string>();
  const open: Glob[] = [];
  let prefix = globs[0].literals[0];
  for (const glob of globs) {
    if (glob.gaps.length === 0) exact.add(glob.literals[0]);
    else open.push(glob);
    prefix = commonPrefix(prefix, glob.literals[0]);
  }
  return {
    test(text: string): boolean {
      for (let i = 0; i < open.length; i++) {
        if (matchesGlob(open[i], text)) return true;
      }
      return exact.size > 0 && exact.has(text);
    },
    literals: open.length === 0 ? [...exact] : undefined,
    prefix,
    isWildcard: open.some((glob) => glob.literals.join('') === ''),
  };
}

function commonPrefix(a: string, b: string): string {
  if (b.startsWith(a)) return a;
  let length = 0;
  while (a[length] === b[length]) length++;
  // Half a surrogate pair has no UTF-8 form to look up.
  return a.slice(0, (a.codePointAt(length - 1) ?? 0) > 0xffff ? length - 1 : length);
}

/** The plain characters that open a pattern, less the last, which a repeat may make optional. */
function leadingLiteral(source: string): string {
  if (source.includes('|')) return '';
  return (/^[\w:/-]*/.exec(source) as RegExpExecArray)[0].slice(0, -1);
}
