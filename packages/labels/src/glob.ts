/** Literal texts with a wildcard between each two. With no wildcard, it is one literal. */
export interface Glob {
  readonly literals: readonly string[];
  /** The least length of the wildcard after each literal but the last: 0 for `.*`, 1 for `.+`. */
  readonly gaps: readonly number[];
}

export function literalGlob(text: string): Glob {
  return { literals: [text], gaps: [] };
}

export function wildcardGlob(minLength: 0 | 1): Glob {
  return { literals: ['', ''], gaps: [minLength] };
}

export function joinGlobs(a: Glob, b: Glob): Glob {
  const seam = a.literals[a.gaps.length] + b.literals[0];
  return {
    literals: [...a.literals.slice(0, -1), seam, ...b.literals.slice(1)],
    gaps: [...a.gaps, ...b.gaps],
  };
}

/** `.+.+` needs two characters, and one character outside the BMP would pass for two here. */
export function hasAdjacentWildcards({ literals }: Glob): boolean {
  return literals.slice(1, -1).includes('');
}

/** Matches a glob with wildcards. The leftmost place for a literal is never worse than a later one. */
export function matchesGlob({ literals, gaps }: Glob, text: string): boolean {
  const last = gaps.length;
  if (!text.startsWith(literals[0]) || !text.endsWith(literals[last])) return false;
  let position = literals[0].length + gaps[0];
  for (let i = 1; i < last; i++) {
    const found = text.indexOf(literals[i], position);
    if (found < 0) return false;
    position = found + literals[i].length + gaps[i];
  }
  return position <= text.length - literals[last].length;
}
