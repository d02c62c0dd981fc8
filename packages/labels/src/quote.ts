/** The characters that Go writes as a backslash and a letter. */
export const LETTER_ESCAPES: ReadonlyMap<string, string> = new Map([
  ['a', '\x07'],
  ['b', '\b'],
  ['f', '\f'],
  ['n', '\n'],
  ['r', '\r'],
  ['t', '\t'],
  ['v', '\v'],
]);

const PLAIN_ASCII = /^[ !#-[\]-~]*$/;
const NEEDS_ESCAPE = /["\\]|[^\p{L}\p{M}\p{N}\p{P}\p{S} ]/gu;
const CLASSIC_NAME = /^[a-zA-Z_][a-zA-Z0-9_]*$/;

/** `text` in double quotes, escaped as Go's `strconv.Quote` does it. */
export function quote(text: string): string {
  return `"${PLAIN_ASCII.test(text) ? text : text.replace(NEEDS_ESCAPE, escapeCharacter)}"`;
}

/** A label name, in quotes if Prometheus needs them. */
export function quoteName(name: string): string {
  return CLASSIC_NAME.test(name) ? name : quote(name);
}

function escapeCharacter(character: string): string {
  if (character === '"' || character === '\\') return `\\${character}`;
  for (const [letter, meaning] of LETTER_ESCAPES) {
    if (character === meaning) return `\\${letter}`;
  }
  const codePoint = character.codePointAt(0) as number;
  const hex = codePoint.toString(16);
  if (codePoint < 0x80) return `\\x${hex.padStart(2, '0')}`;
  return codePoint < 0x10000 ? `\\u${hex.padStart(4, '0')}` : `\\U${hex.padStart(8, '0')}`;
}
