import { printable } from './terminal.js';

/** Writes a line to standard output as it is. Pass text from data through `printable` first. */
export function print(line = ''): void {
  process.stdout.write(`${line}\n`);
}

/** Prints any number of lines in bounded memory. */
export async function printLines(lines: Iterable<string>): Promise<void> {
  let text = '';
  const flush = async (): Promise<void> => {
    const error = await new Promise((resolve) => process.stdout.write(text, resolve));
    if (error) throw error;
    text = '';
    // A write to a file or a terminal calls back without a turn of the event loop.
    await new Promise((resume) => setImmediate(resume));
  };
  for (const line of lines) {
    text += `${line}\n`;
    if (text.length >= 65_536) await flush();
  }
  await flush();
}

/**
 * One JSON value. What JSON lacks becomes text: NaN, the infinities and bigints. Typed arrays
 * become arrays, and errors `{ code, message }`. Negative zero is `-0.0`, as in an export.
 */
export function toJson(value: unknown, indent?: number): string {
  // `JSON.stringify` drops the sign of zero, so text that no label can foresee stands in for it.
  let negativeZero: string | undefined;
  const replace = (_key: string, item: unknown): unknown => {
    if (!Object.is(item, -0)) return jsonValue(item);
    negativeZero ??= crypto.randomUUID();
    return negativeZero;
  };
  let json = JSON.stringify(value, replace, indent);
  if (negativeZero !== undefined) json = json.replaceAll(`"${negativeZero}"`, '-0.0');
  return json.split('\n').map(printable).join('\n');
}

export function printJson(value: unknown): void {
  print(toJson(value, 2));
}

function jsonValue(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (value instanceof Error) {
    return { code: 'code' in value ? value.code : undefined, message: value.message };
  }
  if (ArrayBuffer.isView(value) && Symbol.iterator in value) return [...(value as Uint8Array)];
  return value;
}
