/** The part of a selector that is being typed. */
export interface Spot {
  /** The label whose values fit there, or nothing if label names do. */
  readonly label: string;
  /** What has been typed of it. */
  readonly text: string;
  /** A selector for what the rest has settled. */
  readonly match: string;
  /** The whole selector with `choice` filled in, as the text before and after the caret. */
  complete(choice: string): [before: string, after: string];
}

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const NAME = String.raw`(?:[\w.]+|${STRING})`;
const OPERATOR = '=~|!~|!=|=';
/** A metric, the items that are complete, and the rest. */
const INSIDE_BRACES = new RegExp(
  String.raw`^([^{]*\{(?:\s*${NAME}\s*(?:(?:${OPERATOR})\s*${STRING}\s*)?,)*\s*)(.*)$`,
);
const OPEN_VALUE = new RegExp(String.raw`^(${NAME})\s*(${OPERATOR})\s*(?:"((?:[^"\\]|\\.)*))?$`);

export function findSpot(before: string, after: string): Spot | undefined {
  const [, settled, rest] = INSIDE_BRACES.exec(before) ?? [];
  if (settled === undefined) return metricSpot(before.trim(), after.replace(/^[\w:.]*/, ''));
  const match = `${settled}}`;
  if (/^[\w.]*$/.test(rest)) {
    const complete = (name: string): [string, string] => {
      const written = /^[a-zA-Z_]\w*$/.test(name) ? name : JSON.stringify(name);
      const tail = after.replace(/^[\w.]*/, '');
      return [`${settled}${written}${/^\s*[=!]/.test(tail) ? '' : '="'}`, tail];
    };
    return { label: '', text: rest, match, complete };
  }

  const [, name, operator, typed = ''] = OPEN_VALUE.exec(rest) ?? [];
  if (name === undefined) return undefined;
  const isPattern = operator.endsWith('~');
  // In a pattern, only the last alternative is being typed.
  const kept = isPattern ? typed.slice(0, typed.lastIndexOf('|') + 1) : '';
  const complete = (value: string): [string, string] => {
    const literal = isPattern ? value.replace(/[\\.*+?^$()[\]{}|]/g, '\\$&') : value;
    const tail = after.replace(/^[^",}]*"/, '');
    return [`${settled}${name}${operator}"${kept}${JSON.stringify(literal).slice(1)}`, tail || '}'];
  };
  return { label: unquote(name), text: unquote(`"${typed.slice(kept.length)}"`), match, complete };
}

function metricSpot(text: string, tail: string): Spot {
  const complete = (metric: string): [string, string] => {
    if (/^[a-zA-Z_:][\w:]*$/.test(metric)) return [metric, tail];
    return [
      `{${JSON.stringify(metric)}`,
      tail.replace(/^\s*\{(?=\s*[^\s}])/, ', ').replace(/^\s*\{/, '') || '}',
    ];
  };
  return { label: '__name__', text, match: '', complete };
}

function unquote(text: string): string {
  try {
    return text.startsWith('"') ? JSON.parse(text) : text;
  } catch {
    // An escape that only Go knows. Such text simply finds no completion.
    return text;
  }
}
