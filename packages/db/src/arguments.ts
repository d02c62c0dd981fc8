import { type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';

/** A user's value, short and safe to put in a message. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 200));
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Date) return String(value);
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function invalid(name: string, value: unknown, expected: string): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', `${name} is ${show(value)}, but must be ${expected}`);
}

export function oneOf<const T>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalid(name, value, choices.map(show).join(' or '));
}

/** A misspelt key would otherwise do nothing in silence. */
export function checkKeys(kind: string, object: unknown, known: readonly string[]): void {
  if (typeof object !== 'object' || object === null || Array.isArray(object)) {
    throw invalid(`the set of ${kind}s`, object, 'an object');
  }
  for (const key of Object.keys(object)) {
    if (known.includes(key)) continue;
    const reason = `${show(key)} is an unknown ${kind}. The known ones are ${known.join(', ')}.`;
    throw new TsdbError('INVALID_ARGUMENT', reason);
  }
}

/** The options of a call that can take long, which may have `moreKeys` too. */
export function checkTaskOptions(options: TaskOptions, moreKeys: readonly string[] = []): void {
  checkKeys('option', options, [...moreKeys, 'signal', 'onProgress']);
  const { signal, onProgress } = options;
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw invalid('signal', signal, 'an AbortSignal, such as the signal of an AbortController');
  }
  if (onProgress !== undefined && typeof onProgress !== 'function') {
    throw invalid('onProgress', onProgress, 'a function');
  }
}

export function checkPath(path: unknown): string {
  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return path;
  throw invalid('the directory', path, 'a path');
}
