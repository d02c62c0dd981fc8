import { type Glob, hasAdjacentWildcards, joinGlobs, literalGlob, wildcardGlob } from './glob.js';

/** Bounds on what multiplying alternatives out may cost. Past them the engine is the better tool. */
const MAX_PRODUCT = 256;
const MAX_COPIED_CHARACTERS = 1 << 24;
const MAX_GAPS = 16;
const MAX_DEPTH = 8;

const PLAIN_RUN = /[^\\.+*?()|[\]{}^$]+/y;
const PUNCTUATION = /^[ -/:-@[-`{-~]$/;
const SIMPLE_CLASS = /\[(?:[0-9]-[0-9]|[a-z]-[a-z]|[A-Z]-[A-Z]|[\w.]){1,32}\]/y;

/**
 * Rewrites a pattern as a choice of globs, or gives `undefined` if it uses anything but
 *
 *   literals   \punctuation   .*   .+   a|b   (a)   (?:a)   a?   [ab0-9]   ^a$
 *
 * Every pattern that is rewritten is valid RE2, so judging the rest is left to the engine.
 */
export function parseGlobs(pattern: string): Glob[] | undefined {
  const parser = new GlobParser(pattern);
  const globs = parser.choice(0);
  return parser.isDone && !globs?.some(hasAdjacentWildcards) ? globs : undefined;
}

class GlobParser {
  private readonly pattern: string;
  private position = 0;
  private copiedCharacters = 0;

  constructor(pattern: string) {
    this.pattern = pattern;
  }

  get isDone(): boolean {
    return this.position === this.pattern.length;
  }

  choice(depth: number): Glob[] | undefined {
    const globs: Glob[] = [];
    do {
      const branch = this.sequence(depth);
      if (branch === undefined) return undefined;
      for (const glob of branch) globs.push(glob);
    } while (this.accept('|'));
    return globs;
  }

  private sequence(depth: number): Glob[] | undefined {
    // Anchors at the ends of the whole pattern say nothing new.
    if (depth === 0) this.accept('^');
    let globs: Glob[] | undefined;
    while (!this.isAtBranchEnd()) {
      if (depth === 0 && this.accept('$')) {
        if (this.isAtBranchEnd()) break;
        return undefined;
      }
      const term = this.atom(depth);
      if (term === undefined) return undefined;
      if (this.accept('?')) term.push(literalGlob(''));
      globs = globs === undefined ? term : this.multiply(globs, term);
      if (globs === undefined) return undefined;
    }
    return globs ?? [literalGlob('')];
  }

  private atom(depth: number): Glob[] | undefined {
    if (this.accept('.*?') || this.accept('.*')) return [wildcardGlob(0)];
    if (this.accept('.+?') || this.accept('.+')) return [wildcardGlob(1)];
    if (this.accept('(?:') || this.accept('(')) {
      const group = depth < MAX_DEPTH ? this.choice(depth + 1) : undefined;
      return this.accept(')') ? group : undefined;
    }
    if (this.accept('\\')) {
      const escaped = this.pattern.charAt(this.position++);
      return PUNCTUATION.test(escaped) ? [literalGlob(escaped)] : undefined;
    }
    const members = this.match(SIMPLE_CLASS);
    if (members !== undefined) return expandClass(members.slice(1, -1));
    const run = this.match(PLAIN_RUN);
    if (run === undefined) return undefined;
    if (this.pattern[this.position] !== '?') return [literalGlob(run)];
    // The question mark takes the last character alone, which becomes the next atom.
    const kept = [...run].slice(0, -1).join('') || run;
    this.position -= run.length - kept.length;
    return [literalGlob(kept)];
  }

  private multiply(heads: Glob[], tails: Glob[]): Glob[] | undefined {
    const count = heads.length * tails.length;
    if (count > Math.max(MAX_PRODUCT, heads.length, tails.length)) return undefined;
    const product: Glob[] = [];
    for (const head of heads) {
      for (const tail of tails) {
        const glob = joinGlobs(head, tail);
        for (const literal of glob.literals) this.copiedCharacters += literal.length + 16;
        if (glob.gaps.length > MAX_GAPS) return undefined;
        if (this.copiedCharacters > MAX_COPIED_CHARACTERS) return undefined;
        product.push(glob);
      }
    }
    return product;
  }

  private isAtBranchEnd(): boolean {
    const next = this.pattern[this.position];
    return next === undefined || next === '|' || next === ')';
  }

  private accept(token: string): boolean {
    if (!this.pattern.startsWith(token, this.position)) return false;
    this.position += token.length;
    return true;
  }

  private match(token: RegExp): string | undefined {
    token.lastIndex = this.position;
    const text = token.exec(this.pattern)?.[0];
    this.position += text?.length ?? 0;
    return text;
  }
}

function expandClass(members: string): Glob[] | undefined {
  const codes = new Set<number>();
  for (let i = 0; i < members.length; i++) {
    const first = members.charCodeAt(i);
    if (members[i + 1] === '-') i += 2;
    const last = members.charCodeAt(i);
    if (last < first) return undefined;
    for (let code = first; code <= last; code++) codes.add(code);
  }
  return Array.from(codes, (code) => literalGlob(String.fromCharCode(code)));
}
