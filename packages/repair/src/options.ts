import { TsdbError } from '@sediment-tsdb/bytes';

const COMMON_NAMES = ['signal', 'onProgress', 'fs'];

/** A misspelt `dryRun` must not let a repair go ahead. */
export function checkOptionNames(options: object, ownNames: readonly string[]): void {
  const names = [...ownNames, ...COMMON_NAMES];
  const unknown = Object.keys(options).find((name) => !names.includes(name));
  if (unknown === undefined) return;
  const reason = `"${unknown}" is not an option. Use one of ${names.join(', ')}.`;
  throw new TsdbError('INVALID_ARGUMENT', reason);
}
