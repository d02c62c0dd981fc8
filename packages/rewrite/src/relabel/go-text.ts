/** The rules of Go for text, where those of JavaScript would give another label. */

/** `$$`, `$name` with as long a name as there is, or `${name}`. Any other `$` is itself. */
const VARIABLE = /\$(?:\$|([\p{L}\p{Nd}_]+)|\{([\p{L}\p{Nd}_]+)\})/gu;

/** Fills a template with groups. So `$1x` is the group named `1x`, and is empty. */
export function expand(template: string, group: (nameOrNumber: string | number) => string): string {
  return template.replace(VARIABLE, (_, bare?: string, braced?: string) => {
    const name = bare ?? braced;
    if (name === undefined) return '$';
    return group(/^(0|[1-9]\d*)$/.test(name) ? Number(name) : name);
  });
}

/** Maps one character to one, with no regard for its neighbours. */
export function toLower(text: string): string {
  return Array.from(text, (character) => [...character.toLowerCase()][0]).join('');
}

/** Maps one character to one: `ß` stays. */
export function toUpper(text: string): string {
  return Array.from(text, (character) => {
    const upper = character.toUpperCase();
    if ([...upper].length === 1) return upper;
    // Greek letters with an iota below have a capital of one character besides that of two.
    const code = character.charCodeAt(0);
    if (code >= 0x1f80 && code <= 0x1faf) return String.fromCharCode(code | 8);
    return 'ᾳῃῳ'.includes(character) ? String.fromCharCode(code + 9) : character;
  }).join('');
}
