export type JsonObject = Record<string, unknown>;

/** Far above any real meta.json, and little enough that trying each key in turn stays quick. */
const MAX_DAMAGED_LENGTH = 1 << 20;
const MAX_KEYS = 4096;
const MAX_DEPTH = 8;
const THANOS_KEYS = ['labels', 'downsample', 'source'];

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Every key of a damaged meta.json whose value can still be read. */
export function salvageKeys(text: string): JsonObject {
  const whole = parse(text);
  if (isObject(whole)) return whole;
  const keys = readKeys(text.slice(0, MAX_DAMAGED_LENGTH), 0, { keysLeft: MAX_KEYS });
  // Where the name or the brace of the Thanos section is hit, its keys seem to stand outside it.
  for (const name of THANOS_KEYS) {
    const value = keys[name] ?? (name === 'source' ? undefined : findValue(text, name));
    if (value === undefined) continue;
    keys.thanos = { [name]: value, ...(isObject(keys.thanos) && keys.thanos) };
    delete keys[name];
  }
  return keys;
}

function readKeys(text: string, depth: number, budget: { keysLeft: number }): JsonObject {
  const entries: [string, unknown][] = [];
  const key = /"([\w.-]{1,200})"\s{0,9}:\s{0,9}/g;
  for (let match = key.exec(text); match && budget.keysLeft-- > 0; match = key.exec(text)) {
    const source = valueAt(text, key.lastIndex);
    let value = parse(source);
    if (value === undefined && source.startsWith('{') && depth < MAX_DEPTH) {
      value = readKeys(source, depth + 1, budget);
    }
    if (value === undefined) continue;
    entries.push([match[1], value]);
    key.lastIndex += source.length;
  }
  return Object.fromEntries(entries);
}

function findValue(text: string, name: string): unknown {
  const match = new RegExp(`"${name}"\\s{0,9}:\\s{0,9}`).exec(text);
  return match ? parse(valueAt(text, match.index + match[0].length)) : undefined;
}

/** The text of the value at `start`. One that the file cuts off counts only if it has brackets. */
function valueAt(text: string, start: number): string {
  let depth = 0;
  let isInString = false;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (isInString) {
      if (character === '\\') at++;
      // No string spans lines, so one lost quote spoils no more than its line.
      else if (character === '"' || character === '\n') isInString = false;
      if (!isInString && depth === 0) return text.slice(start, at + 1);
    } else if (character === '"') {
      isInString = true;
    } else if (character === '{' || character === '[') {
      depth++;
    } else if (depth === 0 && ',}]\n'.includes(character)) {
      return text.slice(start, at);
    } else if ((character === '}' || character === ']') && --depth === 0) {
      return text.slice(start, at + 1);
    }
  }
  return depth > 0 ? text.slice(start) : '';
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
