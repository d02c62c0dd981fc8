const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, cyan: 36 } as const;
export type Style = keyof typeof STYLES;

/** Control characters, line separators, and the marks that reorder text. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

/** Text from data, on one line and with nothing in it that a terminal would obey. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    if (character === '\n') return '\\n';
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

export function hasColor(stream: NodeJS.WriteStream = process.stdout): boolean {
  return stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

/** `text` in a style, if `stream` is a terminal and NO_COLOR is not set. */
export function paint(
  style: Style,
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
): string {
  return hasColor(stream) ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** Writes a line to standard error as it is, over the progress bar if one is showing. */
export function printNote(text: string): void {
  const eraseLine = process.stderr.isTTY && process.env.TERM !== 'dumb' ? '\r\x1b[K' : '';
  writeToStderr(`${eraseLine}${text}\n`);
}

export function writeToStderr(text: string): void {
  const { stderr } = process;
  if (stderr.listenerCount('error') === 0) {
    // With standard error gone there is nowhere to say so, and the work must still end cleanly.
    stderr.on('error', () => undefined);
  }
  stderr.write(text);
}

export function warn(message: string): void {
  printNote(`${paint('yellow', 'warning:', process.stderr)} ${printable(message)}`);
}
